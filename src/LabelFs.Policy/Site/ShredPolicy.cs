namespace LabelFs.Policy;

/// <summary>Which files are overwritten when their last name is deleted, and how.</summary>
public sealed record ShredPolicy
{
    /// <summary>Files whose label dominates this one are overwritten; null for none.</summary>
    public Label? OnDeleteFrom { get; init; }

    /// <summary>1 (zeros) or 3.</summary>
    public int Passes { get; init; } = 1;

    public bool OverwritesOnDelete(Label label) => OnDeleteFrom is not null && label.Dominates(OnDeleteFrom);
}
