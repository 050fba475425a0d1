namespace LabelFs.Policy;

/// <summary>The labels at which confined jobs may work, on a terminal and without one.</summary>
public sealed record ConfinedPolicy
{
    public LabelRange Interactive { get; init; } = LabelRange.All;

    public LabelRange Batch { get; init; } = LabelRange.All;
}
