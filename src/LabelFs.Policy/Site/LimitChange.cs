namespace LabelFs.Policy;

/// <summary>How a mounted volume's limits may change, from the loosest rule to the strictest.</summary>
public enum LimitChange
{
    Free,
    RaiseOnly,
    Frozen,
}
