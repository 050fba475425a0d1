namespace LabelFs.Policy;

/// <summary>How output is marked, and which output waits for an operator.</summary>
public sealed record PrintPolicy
{
    /// <summary>Output whose label dominates this one is held; null holds nothing.</summary>
    public Label? HoldFrom { get; init; }

    public IReadOnlyList<MarkingTemplate> Templates { get; init; } = [];

    public bool Holds(Label label) => HoldFrom is not null && label.Dominates(HoldFrom);

    /// <summary>The first template that fits, else the built-in one.</summary>
    public MarkingTemplate TemplateFor(Label label, string? printer, int width) =>
        Templates.FirstOrDefault(template => template.Fits(label, printer, width)) ?? MarkingTemplate.Default;
}
