namespace LabelFs.Policy;

/// <summary>What a policy calls one level or one category.</summary>
public sealed record LabelName(int Number, string Name)
{
    public IReadOnlyList<string> Aliases { get; init; } = [];

    /// <summary>The printed form: the name in capitals unless the policy gives another.</summary>
    public string Marking { get; init; } = Name.ToUpperInvariant();
}
