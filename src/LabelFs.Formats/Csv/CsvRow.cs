using LabelFs.Policy;

namespace LabelFs.Formats;

/// <summary>A column that a table may have, under its name or one of the other headings that people give it.</summary>
internal sealed record CsvColumn(string Name, params string[] Synonyms);

/// <summary>One row of data, by column name. An empty or missing cell is null.</summary>
internal sealed class CsvRow(int line, Dictionary<string, int> columns, string[] cells)
{
    public int Line => line;

    public string? this[CsvColumn column] =>
        columns.TryGetValue(column.Name, out int index) && index < cells.Length && cells[index].Length > 0 ? cells[index] : null;

    public string Required(CsvColumn column) => this[column] ?? throw new InputException($"line {line}: the {column.Name} is missing");
}
