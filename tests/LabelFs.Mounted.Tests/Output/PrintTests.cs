namespace LabelFs.Mounted.Tests;

public sealed class PrintTests : IDisposable
{
    private static readonly string Policy = $$"""
        {{Confined.Policy}}
        [outlets.printers]
        office = { range = 'public..internal' }
        vault = { range = 'public..secret:hr', width = 132 }
        broken = { range = 'public..secret' }
        [print]
        hold_from = 'secret'
        [[print.templates]]
        range = 'secret..'
        min_width = 100
        banner = 'For {user} only, on {printer}'
        header = '** {marking} **'
        """;

    private readonly Volume volume = Volume.Mounted(policy: Policy);

    public PrintTests()
    {
        volume.AddFile("memo", "lunch\n", "internal");
        volume.AddFile("deal", "terms\n", "confidential");
        volume.AddFile("plan", "step one\fPUBLIC\r\e[2J\n", "secret:hr");
    }

    public void Dispose() => volume.Dispose();

    [Fact, Covers("mark")]
    public void MarkingIsAReadAndUsesTheTemplateForLabelPrinterAndWidth()
    {
        var (alice, bob) = (volume.AddUser("secret:hr"), volume.AddUser("internal"));

        bob.Labelfs("mark", "plan").Fails(Errno.ENOENT);
        volume.Root.Sys.Chmod("memo", "600").Ok();
        bob.Labelfs("mark", "memo").Fails(3, "Permission denied");
        alice.Labelfs("mark", ".").Fails(2, "not a regular file");

        var pages = alice.Labelfs("mark", "plan").Ok().Split('\f');
        Assert.Equal("secret:hr", alice.JobLabel);
        Assert.Equal(4, pages.Length);
        Assert.All(pages, page => Assert.Matches(@"(?s)^ +SECRET//HR\n.*/plan\n.*\n +SECRET//HR\n?$", page));
        Assert.Contains(@"| PUBLIC\x0d\x1b[2J", pages[2]);
        Assert.StartsWith($"For {alice.Name} only, on vault\n\f** SECRET//HR **", alice.Labelfs("mark", "plan", "--printer", "vault").Ok());
        Assert.Contains("** SECRET//HR **", alice.Labelfs("mark", "plan", "--width", "100", "--json").Json().GetProperty("text").GetString());
        Assert.DoesNotContain("**", alice.Labelfs("mark", "deal", "--printer", "vault").Ok());
        alice.Labelfs("mark", "plan", "--width", "5").Fails(2, "width");
    }

    [Fact, Covers("print")]
    public void OutputGoesMarkedAndOnlyToAPrinterThatCoversIt()
    {
        var cups = StartCups();
        var alice = volume.AddUser("secret:hr");

        alice.Labelfs("print", "deal", "--printer", "office").Fails(3, "public..internal");
        alice.Labelfs("print", "deal", "--printer", "ofice").Fails(2, "did you mean");
        alice.Labelfs("print", "deal", "--printer", "broken").Fails(1, "CUPS");
        volume.AddUser("internal").Labelfs("print", "deal").Fails(Errno.ENOENT);
        alice.Job("--label secret", "labelfs print memo --printer office").Fails(3, "ceiling");
        Assert.Equal(0, cups.Requests);

        Assert.Contains("office-1", alice.Sh("CUPS_SERVER=/nowhere labelfs print memo").Ok());
        Assert.Matches(@"(?s)^ +INTERNAL\n.*\| lunch\n.* INTERNAL\n$", cups.Paper("office-1"));
        Assert.Contains("vault-2", alice.Job("--label secret", "labelfs print deal").Ok());
        Assert.Contains("CONFIDENTIAL", cups.Paper("vault-2"));
    }

    [Fact]
    public void PrintingUnmarkedNeedsDowngradeAndIsRecorded()
    {
        var cups = StartCups();
        volume.AddUser("internal").Labelfs("print", "memo", "--unmarked", "--reason", "a form").Fails(3, "downgrade");
        volume.AddUser("internal", grant: "downgrade").Labelfs("print", "memo", "--unmarked", "--reason", "a preprinted form").Ok();

        Assert.Equal("lunch\n", cups.Paper("office-1"));
        Assert.Contains("downgrade", volume.Root.Labelfs("audit", "--json").Lines().Single(line => line.Contains("a preprinted form", StringComparison.Ordinal)));
    }

    [Fact, Covers("queue list", "queue release", "queue cancel")]
    public void HighOutputWaitsForAnOperatorAcrossACrash()
    {
        var cups = StartCups();
        var (alice, bob, olga) = (volume.AddUser("secret:hr"), volume.AddUser("secret:hr"), volume.AddUser("internal", grant: "operator"));
        Assert.Contains("Held as 1", alice.Labelfs("print", "plan").Ok());
        Assert.Contains("Held as 2", alice.Labelfs("print", "plan").Ok());
        alice.Sys.WriteFile("plan", "changed since").Ok();
        volume.Kill();
        volume.Mount();

        Assert.Contains("/plan", alice.Labelfs("queue", "list").Lines()[1]);
        Assert.Empty(bob.Labelfs("queue", "list").Lines());
        Assert.Equal(2, olga.Labelfs("queue", "list").Lines().Count(line => !line.Contains("plan", StringComparison.Ordinal)));
        alice.Labelfs("queue", "release", "1").Fails(3, "operator");
        bob.Labelfs("queue", "cancel", "1").Fails(2, "no held output");
        alice.Labelfs("queue", "cancel", "2").Ok();
        Assert.Equal(0, cups.Requests);

        olga.Labelfs("queue", "release", "1").Ok();
        Assert.Contains("| step one", cups.Paper("vault-1"));
        olga.Labelfs("queue", "release", "1").Fails(2, "no held output");
        Assert.Empty(olga.Labelfs("queue", "list").Lines());
    }

    [Fact]
    public void OutputStaysHeldWhenItsPrinterFailsOrNoLongerCoversIt()
    {
        var cups = StartCups();
        volume.AddFile("s", "x", "secret");
        volume.Root.Labelfs("print", "s", "--printer", "broken").Ok();
        volume.Root.Labelfs("print", "s", "--printer", "vault").Ok();
        volume.Root.Labelfs("policy", "apply", volume.WriteOutside("next.toml", Policy.Replace("public..secret:hr", "public", StringComparison.Ordinal))).Ok();

        volume.Root.Labelfs("queue", "release", "1").Fails(1, "CUPS");
        volume.Root.Labelfs("queue", "release", "2").Fails(3, "vault");
        Assert.Equal(2, volume.Root.Labelfs("queue", "list").Lines().Length);
        Assert.Equal(0, cups.Requests);
    }

    private PrintServer StartCups()
    {
        var cups = volume.Own(new PrintServer());
        volume.Launcher = ["env", $"CUPS_SERVER={cups.Socket}"];
        volume.Remount();
        return cups;
    }
}
