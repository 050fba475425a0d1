namespace LabelFs.Formats;

/// <summary>One row of a user list, as typed. A null leaves that setting as it is.</summary>
public sealed record UserRow(int Line, string User, string? Clearance, string? Floor, string? Integrity, string? Grant, string? Revoke);

/// <summary>The file that <c>labelfs user import</c> reads. Its columns are the options of <c>user set</c>.</summary>
public sealed record UserCsv(IReadOnlyList<UserRow> Rows, IReadOnlyList<string> IgnoredColumns)
{
    public const int MostRows = 10_000;

    private static readonly CsvColumn User = new("user", "username", "login", "account", "uid", "userid");
    private static readonly CsvColumn Clearance = new("clearance");
    private static readonly CsvColumn Floor = new("floor");
    private static readonly CsvColumn Integrity = new("integrity");
    private static readonly CsvColumn Grant = new("grant", "privileges");
    private static readonly CsvColumn Revoke = new("revoke");

    public static UserCsv Parse(string text)
    {
        CsvTable table = CsvTable.Read(text, MostRows, User, Clearance, Floor, Integrity, Grant, Revoke);
        return new UserCsv(
            [.. table.Rows.Select(row => new UserRow(row.Line, row.Required(User), row[Clearance], row[Floor], row[Integrity], List(row[Grant]), List(row[Revoke])))],
            table.IgnoredColumns);
    }

    // To avoid quotes, people separate the items of a list in a cell with anything but a comma.
    private static string? List(string? cell) =>
        cell is null ? null : string.Join(',', cell.Split([',', ';', '|', ' ', '\n'], StringSplitOptions.RemoveEmptyEntries)).Replace(":,", ":");
}
