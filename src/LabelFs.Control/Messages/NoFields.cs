namespace LabelFs.Control;

/// <summary>A request or reply with no fields.</summary>
public sealed record NoFields
{
    public static NoFields Value { get; } = new();
}
