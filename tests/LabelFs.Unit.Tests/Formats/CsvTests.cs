using System.Text;
using LabelFs.Formats;
using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

public class CsvTests
{
    [Theory]
    [InlineData("user,clearance\nann,\"secret:hr,legal\"\n")]
    [InlineData("User Name;CLEARANCE\nann;secret:hr,legal")]
    [InlineData("sep=;\nuser;clearance\nann;secret:hr,legal")]
    [InlineData("clearance\tuser\nsecret:hr,legal\tann\n")]
    [InlineData("Staff list\n\n,,\nuser,clearance,\n\n ann , \"secret:hr,legal\" ,\n,,\n")]
    [InlineData("user,notes,clearance\nann,\"two\nlines, \"\"quoted\"\"\",\"secret:hr,legal\"\nuser,notes,clearance\n")]
    public void ReadsATableHoweverItWasSaved(string text)
    {
        UserRow row = Assert.Single(UserCsv.Parse(text).Rows);
        Assert.Equal(("ann", "secret:hr,legal", null), (row.User, row.Clearance, row.Floor));
    }

    [Fact]
    public void KeepsLineNumbersAndReportsIgnoredColumns()
    {
        UserCsv file = UserCsv.Parse("Title\nuser,notes,privileges\na,\"x\ny\",audit; manage: staff\n\nb,,\n");
        Assert.Equal([(3, "audit,manage:staff"), (6, null)], file.Rows.Select(row => (row.Line, row.Grant)));
        Assert.Equal(["notes"], file.IgnoredColumns);
    }

    [Theory]
    [InlineData("", "no header row")]
    [InlineData("ann,secret\n", "no header row")]
    [InlineData("user,clearance\n", "no rows")]
    [InlineData("user,clearence\nann,secret", "line 1: unknown column 'clearence': did you mean 'clearance'?")]
    [InlineData("user,floor,clearence\nann,,secret", "did you mean 'clearance'?")]
    [InlineData("user,uid,clearance\nann,5,secret", "both 'user' and 'uid'")]
    [InlineData("user,clearance\nann,secret:hr,legal", "line 2: the row has more cells than the header")]
    [InlineData("user,clearance\n,secret", "line 2: the user is missing")]
    [InlineData("ann,secret\nuser,clearance\nzoe,public", "line 1 looks like data")]
    [InlineData("user,clearance\nann,\"secret\nbob,public\n", "line 2: a quote is not closed")]
    [InlineData("user,clearance,height\nann,secret,5\"\nbob,public,6\"\n", "line 2: a quote is not closed")]
    public void NamesTheLineAndTheCause(string text, string cause) => Assert.Contains(cause, Assert.Throws<InputException>(() => UserCsv.Parse(text)).Message);

    [Fact]
    public void RefusesMoreRowsThanTheLimit()
    {
        string full = "user,clearance\n" + string.Concat(Enumerable.Repeat("a,b\n", UserCsv.MostRows));
        Assert.Equal(UserCsv.MostRows, UserCsv.Parse(full).Rows.Count);
        Assert.Contains("more rows than the limit", Assert.Throws<InputException>(() => UserCsv.Parse(full + "a,b")).Message);
    }

    [Fact]
    public void WrittenCellsStayText()
    {
        using var text = new StringWriter();
        new CsvWriter(text).WriteRow("=1+1", "-x", "@a", " +1", "a;=b", "say \"hi\"", null, "plain");
        Assert.Equal("'=1+1,'-x,'@a,' +1,\"a;=b\",\"say \"\"hi\"\"\",,plain\n", text.ToString());
    }

    [Fact]
    public void PathsOfAnyBytesReadBack()
    {
        var random = new Random(1);
        byte[][] pieces = [.. "a=-+@' \t\r\n\",;\\x4é\u00a0\u202e\uFEFF".Select(c => Encoding.UTF8.GetBytes([c])), [0xFF], [0xC3]];
        byte[][] paths = [.. Enumerable.Range(0, 5000).Select(_ => random.GetItems(pieces, random.Next(1, 6)).SelectMany(piece => piece).ToArray())];
        using var text = new StringWriter();
        var writer = new CsvWriter(text);
        LabelCsv.WriteHeader(writer);
        Array.ForEach(paths, path => LabelCsv.WriteRow(writer, path, "secret:hr,legal", "everything", "s0"));

        IReadOnlyList<LabelRow> rows = LabelCsv.Parse(TextFile.Decode(Encoding.UTF8.GetBytes(text.ToString()))).Rows;
        Assert.Equal(paths, rows.Select(row => row.Path));
        Assert.All(rows, row => Assert.Equal(("secret:hr,legal", "everything", "s0"), (row.Label, row.Ceiling, row.Integrity)));
    }

    [Fact]
    public void SurvivesMalformedText() =>
        Generate.Damage(2000, ["Title\npath,label,ceiling\na,\"s:b,c\",d\n\"x \"\"y\"\"\",e,\n", "path;label\na\\x41;b\n"], text => LabelCsv.Parse(text));
}
