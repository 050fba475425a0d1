namespace LabelFs.Mounted.Tests;

public sealed class ListingTests : AuditTest
{
    private static readonly string[] AlwaysRecorded = ["mount", "unmount", "user", "policy", "relabel", "acd", "lockword", "role", "privilege", "rise", "raise", "refusal"];

    [Theory, BothModes]
    public void ARecordSaysWhoDidWhatToWhichObject(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("plan", Secret, "secret");
        Volume.AddFile("notes", "public");
        Low.Sys.ReadFile("notes").Ok();

        High.Sys.ReadFile("plan").Ok();
        High.Sys.Append("notes", Secret).Ok();

        var records = Records(Root, "--user", High.Name);
        Assert.Equal(["rise /plan", "open /plan", "raise /notes"], records.Select(record => $"{Text(record, "event")} {Text(record, "path")}"));
        var raise = records[^1];
        Assert.Equal(("public", "secret", "write", "allowed"), (Text(raise, "before"), Text(raise, "after"), Text(raise, "operation"), Text(raise, "outcome")));
        Assert.Equal(High.Sys.Call<int>("getpid").Ok(), raise.GetProperty("pid").GetInt32());
        Assert.Contains("python", Text(raise, "program"));
        Assert.Empty(Records(Root, "--user", Low.Name));
        Assert.Equal("/plan", Text(High.Labelfs("job", "show", "--json").Json().GetProperty("raised_by"), "path"));
    }

    [Fact]
    public void SomeEventsAreRecordedWhateverThePolicySaysOfOpens()
    {
        Mount();
        Root.Labelfs("policy", "apply", Volume.WriteOutside("quiet.toml", Corporate(tables: "[[audit.opens]]\nrecord = false"))).Ok();
        Volume.AddFile("plan", Secret, "secret");
        Volume.AddFile("notes");
        Volume.AddFile("guarded");
        Root.Sh("labelfs acd set R:@.@ guarded; echo sesame | labelfs lockword set guarded; labelfs role define clerk --grant operator").Ok();
        High.Sys.ReadFile("plan").Ok();
        High.Sys.Append("notes", Secret).Ok();
        Low.Sys.ReadFile("guarded").Fails(Errno.ENOKEY);
        Volume.Remount();

        var trail = Root.Labelfs("audit").Lines();

        Assert.Equal(AlwaysRecorded.Order(), trail.Select(line => line.Split('\t')[2]).Distinct().Order());
        Assert.DoesNotContain(trail, line => line.Contains("sesame", StringComparison.Ordinal));
    }

    [Fact]
    public void FiltersNarrowTheListing()
    {
        Mount();
        Volume.AddDirectory("hr");
        Volume.AddFile("hr/pay", Secret, "confidential");
        Volume.AddFile("hr.txt", Secret, "secret");
        High.Sys.ReadFile("hr/pay").Ok();
        High.Sys.ReadFile("hr.txt").Ok();
        Low.Sys.Stat("hr.txt").Fails(Errno.ENOENT);

        Assert.Equal(["/hr/pay"], Paths("--path", "hr"));
        Assert.Equal(["/hr/pay"], Paths("--path", Volume.PathOf("hr/pay")));
        Assert.Equal(["/hr.txt"], Paths("--path", "/hr.txt", "--event", "open,rise"));
        Assert.Equal(["/hr/pay"], Paths("--level", "internal..confidential"));
        Assert.Equal(["/hr.txt"], Paths("--outcome", "refused", "--since", "1h"));
        Assert.Empty(Paths("--until", "1h"));
        Assert.Empty(Paths("--since", "tomorrow"));
        Root.Labelfs("audit", "--event", "relable").Fails(2, "relabel");
        Root.Labelfs("audit", "--outcome", "no").Fails(2, "refused");
        Root.Labelfs("audit", "--csv", "--json").Fails(2, "not both");

        IEnumerable<string> Paths(params string[] filters) => Records(Root, filters).Select(record => Text(record, "path")).Distinct();
    }

    [Fact]
    public void FollowPrintsNewRecords()
    {
        Mount();
        Volume.AddFile("first", Secret, "secret");
        var follower = Root.Start("cd /; exec labelfs audit --follow --event relabel");
        Assert.Contains("/first", follower.ReadLine());

        Volume.AddFile("second", Secret, "secret");

        Assert.Contains("/second", follower.ReadLine());
    }

    [Fact, Covers("audit")]
    public void UsersSeeOnlyTheirOwnRecordsAndNoHiddenObject()
    {
        Mount();
        Volume.AddFile("plan", Secret, "secret");
        High.Sys.ReadFile("plan").Ok();
        Low.Sys.Stat("plan").Fails(Errno.ENOENT);
        Low.Labelfs("user", "set", Low.Name, "--clearance", "secret").Fails(3, "admin");

        var own = Assert.Single(Records(Low));

        Assert.Equal("user set", Text(own, "operation"));
        Assert.Equal(System.Text.Json.JsonValueKind.Null, own.GetProperty("seq").ValueKind);
        Low.Labelfs("audit", "--user", High.Name).Fails(3, "audit");
        Assert.Equal(2, Records(High, "--path", "plan").Length);

        // What a secret job chose is not for the public job that follows it.
        Root.Labelfs("job", "reset", High.Name).Ok();
        Assert.Null(Text(Assert.Single(Records(High, "--event", "open")), "path"));
        Root.Labelfs("user", "set", High.Name, "--clearance", "internal").Ok();
        Assert.Empty(Records(High));
    }

    [Fact]
    public void AnAuditorSeesNoPathAboveTheirClearance()
    {
        Mount();
        var auditor = Volume.AddUser("internal", grant: "audit");
        Volume.AddFile("memo", "", "internal");
        Volume.AddFile("merger", Secret, "internal");
        Root.Labelfs("label", "set", "secret", "merger", "--reason", "the merger is on").Ok();
        High.Sys.ReadFile("merger").Ok();

        var trail = auditor.Labelfs("audit", "--json").Ok();

        Assert.Contains("/memo", trail);
        Assert.DoesNotContain("merger", trail);
        Assert.True(Assert.Single(Records(auditor, "--user", High.Name, "--event", "open")).GetProperty("withheld").GetBoolean());
        Assert.Empty(Records(auditor, "--path", "merger"));
        Assert.Contains("the merger is on", Root.Labelfs("audit", "--path", "merger").Ok());
    }

    [Theory, BothModes]
    public void RepeatsAreFoldedWithACount(bool passthrough)
    {
        const int Times = 500;
        Mount(passthrough);
        Volume.AddFile("fixed", "", "public", "public");
        var writer = Raise(Volume.AddUser("secret", grant: "write-down"));
        var file = writer.Sys.Open("fixed", "WRONLY").Ok();

        for (var i = 0; i < Times; i++)
        {
            Raised.Sys.Append("fixed", Secret).Fails(Errno.EACCES);
            writer.Sys.Write(file, "x").Ok();
        }

        Assert.Equal(Times, Count(Records(Raised, "--event", "refusal")));
        Volume.Kill(15);
        Volume.Mount();
        Assert.All([Records(Root, "--event", "refusal"), Records(Root, "--event", "privilege", "--path", "fixed")], records =>
        {
            Assert.Equal(Times, Count(records));
            Assert.InRange(records.Length, 2, 10);
        });
    }

    [Fact]
    public void WhatAPermissivePolicyLetsPassIsRecordedAndFolded()
    {
        Mount(policy: Corporate("mode = \"permissive\""));
        Volume.AddFile("fixed", "", "public", "public");

        for (var i = 0; i < 100; i++)
        {
            Raised.Sys.Open("fixed", "WRONLY|TRUNC").Ok();
        }

        var records = Records(Root, "--outcome", "would-refuse");
        Assert.Equal(100, Count(records));
        Assert.InRange(records.Length, 2, 10);
        Assert.Contains("only because the policy is permissive", Raised.Labelfs("why", "fixed", "--op", "write").Ok());
    }
}
