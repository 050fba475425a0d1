using System.Text.RegularExpressions;

namespace LabelFs.Mounted.Tests;

/// <summary>
/// The tests' own label: the four levels and two of the categories of the corporate preset. It shares no code with the product.
/// Test data is made of tags, each of which spells out the mark of what its writer knew.
/// </summary>
internal readonly partial record struct Mark(int Level, int Categories)
{
    public const int TagLength = 8;

    public static readonly Mark[] All = [.. Enumerable.Range(0, 16).Select(number => new Mark(number / 4, number % 4))];

    public static Mark Lowest => All[0];

    public static Mark Highest => All[^1];

    public static Mark Parse(string text) => All.Single(mark => mark.ToString() == text);

    /// <summary>The join of all the tags in some data.</summary>
    public static Mark Of(string data) =>
        Tags().Matches(data ?? "").Aggregate(Lowest, (mark, tag) => mark | All[Convert.ToInt32(tag.Groups[1].Value, 16)]);

    public static Mark operator |(Mark a, Mark b) => new(Math.Max(a.Level, b.Level), a.Categories | b.Categories);

    public static Mark operator &(Mark a, Mark b) => new(Math.Min(a.Level, b.Level), a.Categories & b.Categories);

    public bool Dominates(Mark other) => (this | other) == this;

    public string Tag(int serial) => $"T{(Level * 4) + Categories:x}{serial % 1_000_000:d6}";

    public override string ToString() =>
        Level switch { 0 => "public", 1 => "internal", 2 => "confidential", _ => "secret" }
        + Categories switch { 0 => "", 1 => ":hr", 2 => ":legal", _ => ":hr,legal" };

    [GeneratedRegex("T([0-9a-f])")]
    private static partial Regex Tags();
}
