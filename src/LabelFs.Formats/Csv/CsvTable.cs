using LabelFs.Policy;

namespace LabelFs.Formats;

/// <summary>A table as spreadsheets and people save it: any usual separator, a title above the header, blank rows, extra columns.</summary>
public sealed class CsvTable
{
    public const int MaxBytes = 32 << 20;

    private const int LastHeaderLine = 50;
    private const int LongestHeader = 16 * 1024;
    private const int LongestCell = 16 * 1024;
    private const string Separators = ",;\t|";

    private CsvTable(List<CsvRow> rows, string[] ignoredColumns) => (Rows, IgnoredColumns) = (rows, ignoredColumns);

    internal IReadOnlyList<CsvRow> Rows { get; }

    internal IReadOnlyList<string> IgnoredColumns { get; }

    /// <param name="columns">The first is required, with at least one of the others.</param>
    internal static CsvTable Read(string text, int mostRows, params CsvColumn[] columns)
    {
        string[] lines = text.Split('\n', LastHeaderLine + 1);
        (int at, char separator, string[] header) = FindHeader(lines, columns);
        Dictionary<string, int> places = Place(header, columns, at + 1);
        CheckTitle(lines[..at], separator, header, at + 1);

        var rows = new List<CsvRow>();
        int width = Array.FindLastIndex(header, cell => cell.Length > 0) + 1;
        foreach ((int line, string[] cells) in CsvRecords.Read(string.Join('\n', lines[(at + 1)..]), separator, at + 2))
        {
            if (cells.All(cell => cell.Length == 0) || cells.SequenceEqual(header))
            {
                continue;
            }
            string? fault =
                cells.Skip(width).Any(cell => cell.Length > 0) ? $"the row has more cells than the header; put quotes around a value that has '{Show(separator)}' in it"
                : cells.Any(cell => cell.Length > LongestCell) ? $"a cell is longer than the limit of {LongestCell} characters"
                : rows.Count == mostRows ? $"there are more rows than the limit of {mostRows}"
                : null;
            rows.Add(fault is null ? new CsvRow(line, places, cells) : throw new InputException($"line {line}: {fault}"));
        }
        return rows.Count == 0 ? throw new InputException("there are no rows below the header")
            : new CsvTable(rows, [.. header.Where((cell, index) => cell.Length > 0 && !places.ContainsValue(index))]);
    }

    private static (int Index, char Separator, string[] Cells) FindHeader(string[] lines, CsvColumn[] columns)
    {
        var candidates = (
            from index in Enumerable.Range(0, Math.Min(lines.Length, LastHeaderLine))
            from separator in Separators
            let cells = Cells(lines[index], separator)
            select (index, separator, cells, known: cells.Select(cell => Match(cell, columns)).OfType<CsvColumn>().ToHashSet())).ToList();
        if (candidates.Find(line => line.known.Count > 1 && line.known.Contains(columns[0])) is { cells: not null } header)
        {
            return (header.index, header.separator, header.cells);
        }
        if (candidates.Find(line => line.known.Count > 0 && line.cells.Length > 1) is { cells: not null } nearMiss)
        {
            Place(nearMiss.cells, columns, nearMiss.index + 1);
        }
        throw new InputException(
            $"no header row was found: it needs the column '{columns[0].Name}' and one or more of {string.Join(", ", columns.Skip(1).Select(column => column.Name))}");
    }

    private static Dictionary<string, int> Place(string[] header, CsvColumn[] columns, int line)
    {
        var places = new Dictionary<string, int>();
        for (int i = 0; i < header.Length; i++)
        {
            if (Match(header[i], columns) is { } column && !places.TryAdd(column.Name, i))
            {
                throw new InputException(
                    $"line {line}: both {Spelling.Quote(header[places[column.Name]])} and {Spelling.Quote(header[i])} give the {column.Name}; remove or rename one");
            }
        }
        // Other columns are the user's own notes, but ignoring a mistyped one would drop what it was meant to set.
        string[] absent = [.. columns.Where(column => !places.ContainsKey(column.Name)).SelectMany(column => column.Synonyms.Prepend(column.Name))];
        foreach (string heading in header.Where(cell => Match(cell, columns) is null))
        {
            if (Spelling.Nearest(heading, absent) is { } nearest)
            {
                throw new InputException($"line {line}: unknown column {Spelling.Quote(heading)}: did you mean '{nearest}'?");
            }
        }
        return places;
    }

    // Sorting a sheet can move its header down among the data, and those rows must not pass for a title.
    private static void CheckTitle(string[] above, char separator, string[] header, int headerLine)
    {
        int index = Array.FindIndex(above, line =>
            Cells(line, separator) is var cells && cells.Length == header.Length && cells.Count(cell => cell.Length > 0) > 1 && !cells[0].EndsWith(':'));
        if (index >= 0)
        {
            throw new InputException($"line {index + 1} looks like data but is above the header on line {headerLine}; move or delete it");
        }
    }

    private static string[] Cells(string line, char separator)
    {
        try
        {
            return line.Length > LongestHeader ? [] : CsvRecords.Read(line, separator, 1).Select(record => record.Cells).FirstOrDefault() ?? [];
        }
        catch (InputException)
        {
            // A title, or the wrong separator.
            return [];
        }
    }

    private static CsvColumn? Match(string heading, CsvColumn[] columns)
    {
        string letters = string.Concat(heading.Where(char.IsLetterOrDigit)).ToLowerInvariant();
        return columns.FirstOrDefault(column => column.Name == letters || column.Synonyms.Contains(letters));
    }

    private static string Show(char separator) => separator == '\t' ? "\\t" : separator.ToString();
}
