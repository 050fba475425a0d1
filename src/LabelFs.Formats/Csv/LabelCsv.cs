using System.Text;
using LabelFs.Policy;

namespace LabelFs.Formats;

/// <summary>One row of a label list. A null ceiling or integrity leaves that to the rules of <c>label set</c>.</summary>
public sealed record LabelRow(int Line, byte[] Path, string Label, string? Ceiling, string? Integrity);

/// <summary>The file that <c>labelfs label export</c> writes and <c>label import</c> reads.</summary>
public sealed record LabelCsv(IReadOnlyList<LabelRow> Rows, IReadOnlyList<string> IgnoredColumns)
{
    public const int MostRows = 200_000;

    private static readonly CsvColumn Path = new("path", "file", "filename", "filepath");
    private static readonly CsvColumn Label = new("label", "classification");
    private static readonly CsvColumn Ceiling = new("ceiling");
    private static readonly CsvColumn Integrity = new("integrity");

    public static LabelCsv Parse(string text)
    {
        CsvTable table = CsvTable.Read(text, MostRows, Path, Label, Ceiling, Integrity);
        return new LabelCsv(
            [.. table.Rows.Select(row => new LabelRow(row.Line, ParsePath(row), row.Required(Label), row[Ceiling], row[Integrity]))],
            table.IgnoredColumns);
    }

    public static void WriteHeader(CsvWriter output) => output.WriteRow(Path.Name, Label.Name, Ceiling.Name, Integrity.Name);

    public static void WriteRow(CsvWriter output, ReadOnlySpan<byte> path, string label, string ceiling, string integrity)
    {
        // Cells are trimmed when they are read, so a space at the end of a name has to be spelled out.
        string text = FileText.Escape(path);
        text = char.IsWhiteSpace(text[^1]) ? text[..^1] + Spelled(text[^1]) : text;
        text = char.IsWhiteSpace(text[0]) ? Spelled(text[0]) + text[1..] : text;
        output.WriteRow(text, label, ceiling, integrity);
    }

    private static string Spelled(char space) => string.Concat(Encoding.UTF8.GetBytes([space]).Select(value => $"\\x{value:x2}"));

    private static byte[] ParsePath(CsvRow row) => FileText.Unescape(row.Required(Path)) is var path && !path.Contains((byte)0) ? path
        : throw new InputException($"line {row.Line}: a path cannot have a zero byte");
}
