namespace LabelFs.Policy;

/// <summary>Every label that dominates <paramref name="Low"/> and is dominated by <paramref name="High"/>.</summary>
public readonly record struct LabelRange(Label Low, Label High)
{
    public static LabelRange All { get; } = new(Label.Lowest, Label.Top);

    public bool Contains(Label label) => label.Dominates(Low) && High.Dominates(label);

    public bool Contains(LabelRange other) => Contains(other.Low) && Contains(other.High);
}
