using System.Net.Sockets;
using System.Text;

namespace LabelFs.Mounted.Tests;

/// <summary>The report, syslog, and names that would like to be more than text.</summary>
public sealed class AuditOutputTests : AuditTest
{
    private const string Name = "=cmd|x\n\e[31m<script>\" user=\"root", Escaped = @"=cmd|x\x0a\x1b[31m<script>"" user=""root";

    [Fact]
    public void NamesAndReasonsStayTextEverywhere()
    {
        Mount();
        Volume.AddFile(Name, Secret, "secret");
        High.Sys.ReadFile(Name).Ok();
        High.Sys.WriteFile("copy", Secret).Ok();
        Root.Labelfs("label", "set", "internal", Name, "--reason", Name).Ok();

        string[] outputs =
        [
            Root.Sh("script -qec 'NO_COLOR=1 labelfs audit' /dev/null").Ok(), Root.Labelfs("audit").Ok(), High.Labelfs("job", "show").Ok(),
            Root.Labelfs("trace", "copy").Ok(), Root.Labelfs("why", Name).Ok(),
        ];
        var (csv, html) = (Root.Labelfs("audit", "--csv").Ok(), Root.Labelfs("audit", "report").Ok());

        Assert.All(outputs, output => Assert.Contains(Escaped, output));
        Assert.All([.. outputs, csv, html], output => Assert.DoesNotContain('\e', output));
        var cells = Root.Sh("labelfs audit --csv --event relabel | python3 -c 'import csv, sys; [print(row[\"path\"], row[\"reason\"]) for row in csv.DictReader(sys.stdin)]'");
        Assert.Equal($"/{Escaped} '{Escaped}", cells.Lines()[^1]);
        Assert.Contains("&lt;script&gt;", html);
        Assert.DoesNotContain("<script", html);
        Assert.Contains(@"\\x1b[31m<script>\"" user=\""root", Root.Labelfs("trace", "copy", "--dot").Ok());
    }

    [Fact]
    public void SyslogGetsEachRecordAsOneLineEvenIfItStartsLate()
    {
        Prepare();
        var path = Path.Combine(Volume.Outside, "log");
        Volume.Init(Corporate(tables: $"[audit]\nsyslog = \"{path}\""));
        Volume.Mount();
        Volume.AddFile(Name, Secret, "secret");
        using var syslog = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified) { ReceiveTimeout = (int)Child.DefaultTimeout.TotalMilliseconds };
        syslog.Bind(new UnixDomainSocketEndPoint(path));

        Assert.Contains("event=\"mount\"", Receive());
        var relabel = Receive();
        Volume.Unmount();

        Assert.StartsWith("<86>", relabel);
        Assert.Contains($"path=\"/{Escaped.Replace("\"", @"\x22", StringComparison.Ordinal)}\"", relabel);
        Assert.DoesNotContain(relabel, char.IsControl);
        Assert.Contains("event=\"unmount\"", Receive());

        string Receive()
        {
            var buffer = new byte[16 * 1024];
            return Encoding.UTF8.GetString(buffer, 0, syslog.Receive(buffer));
        }
    }

    [Fact, Covers("audit report")]
    public void TheReportCoversWhatItsReaderMaySee()
    {
        Mount();
        var auditor = Volume.AddUser("internal", grant: "audit");
        Volume.AddFile("merger", Secret, "secret");
        Volume.AddFile("results", "", "internal");
        Volume.AddFile("lent");
        Root.Sh($"labelfs label set public results --reason published; labelfs acd release merger results; labelfs acd set R:{Low} lent --expires 2d").Ok();
        Low.Labelfs("audit", "report").Fails(3, "audit");

        var report = Root.Labelfs("audit", "report", "--json").Json();
        var page = auditor.Labelfs("audit", "report").Ok();

        Assert.Equal(["public 2", "secret 1"], report.GetProperty("files").EnumerateArray().Select(count => $"{Text(count, "label")} {count.GetProperty("files")}"));
        Assert.Equal(1, report.GetProperty("refusals").GetProperty("periods").EnumerateArray().Sum(period => period.GetProperty("refused").GetInt32()));
        Assert.Equal(2, report.GetProperty("released").GetProperty("total").GetInt32());
        Assert.Contains(report.GetProperty("flows").EnumerateArray(), flow => (Text(flow, "kind"), Text(flow, "from"), Text(flow, "to")) == ("downgrade", "internal", "public"));
        Assert.All(["published", "/results", "/lent", $"R:{Low}", auditor.Name], text => Assert.Contains(text, page));
        Assert.All(["merger", "src=", "http:", "https:"], text => Assert.DoesNotContain(text, page));
    }
}
