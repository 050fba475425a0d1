namespace LabelFs.Mounted.Tests;

public sealed class WhyTests : AuditTest
{
    [Fact]
    public void AloneItExplainsTheLastRefusalAndTheRemedyWorks()
    {
        Mount();
        Volume.AddFile("plan", Secret, "secret");
        Volume.AddFile("notice", "", "public", "public");
        High.Sys.ReadFile("plan").Ok();
        Assert.Contains("refused nothing", High.Labelfs("why").Ok());

        High.Sys.Append("notice", Secret).Fails(Errno.EACCES);

        var lines = High.Labelfs("why").Lines();
        Assert.Equal(3, lines.Length);
        Assert.Contains(Volume.PathOf("notice"), lines[0]);
        Assert.Contains($"its ceiling is public; the job is at secret since it read {Volume.PathOf("plan")}", lines[1]);
        Assert.Equal(lines[1..], High.Labelfs("why", "notice").Lines()[1..]);
        Root.Sh(lines[2].Split('(', ')')[1]).Ok();
        High.Sys.Append("notice", Secret).Ok();
    }

    [Theory]
    [InlineData("chmod 644 \"$f\"", "the mode 0644")]
    [InlineData("labelfs acd set 'R:@.@' \"$f\"", "R:@.@")]
    [InlineData("labelfs acd set \"R:$u; W:@.@\" \"$f\"", "the entry that decides")]
    [InlineData("labelfs acd set \"W:$u; R:\\$GROUP_MASK\" \"$f\"", "$GROUP_MASK takes")]
    public void ItNamesTheModeOrEntryAndTheCommandThatGrants(string setUp, string reason)
    {
        const string Name = "it's a\nfile";
        Mount();
        Volume.AddFile(Name);
        Root.Sh($"f=$(ls -d ./it*); u={Low}; {setUp}").Ok();
        Low.Sys.WriteFile(Name, "").Fails(Errno.EACCES);

        var answer = Low.Labelfs("why", Name, "--op", "write", "--json").Json();

        Assert.Contains(reason, Text(answer, "reason"));
        Root.Sh(Text(answer, "remedy").Split(": ", 2)[1]).Ok();
        Low.Sys.WriteFile(Name, "").Ok();
    }

    [Theory, BothModes]
    public void ForEbusyItNamesWhoHoldsTheFile(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("shared");
        var file = Low.Sys.Open("shared").Ok();
        var pid = $"pid {Low.Sys.Call<int>("getpid").Ok()}";

        Raised.Sys.Append("shared", Secret).Fails(Errno.EBUSY);

        Assert.All([Raised.Labelfs("why").Ok(), Raised.Labelfs("why", "shared").Ok()], answer =>
        {
            Assert.Contains($"held by {Low}", answer);
            Assert.DoesNotContain(pid, answer);
        });
        Assert.Contains(pid, Root.Labelfs("why", "shared", "--user", Raised.Name, "--op", "write").Ok());
        Low.Sys.Close(file).Ok();
        Assert.Contains("would be secret", Raised.Labelfs("why", "shared").Ok());
        AssertLabel("public", "shared");
    }

    [Fact, Covers("why")]
    public void AHiddenObjectGetsTheAnswerOfAMissingOne()
    {
        const string Questions = """
            cat thing 2>&1 || true
            for words in "" thing "thing --json" "thing --op create" "thing --op delete" thing/inside link; do labelfs why $words 2>&1 || echo $?; done
            labelfs trace thing 2>&1 || echo $?
            labelfs audit
            """;
        Mount();
        Low.Sys.Symlink("thing", "link").Ok();
        var missing = Low.Sh(Questions).Ok();

        Volume.AddDirectory("thing", "secret");
        Volume.AddFile("thing/inside");

        Assert.Equal(missing, Low.Sh(Questions).Ok());
        Assert.Contains("does not exist", missing);
        Assert.Contains("allowed", High.Labelfs("why", "thing/inside").Ok());
        Assert.Equal("public", High.JobLabel);
    }

    [Fact]
    public void OnlyAdministratorsAndAuditorsAskAboutOthers()
    {
        Mount();
        Volume.AddDirectory("vault", "secret");
        Volume.AddFile("vault/plan", Secret);
        var auditor = Volume.AddUser("internal", grant: "audit");

        High.Labelfs("why", "vault/plan", "--user", Low.Name).Fails(3, "another user");
        Low.Labelfs("why", "--user", High.Name).Fails(3, "another user");
        Root.Labelfs("why", "vault", "--op", "wirte").Fails(2, "write");

        Assert.Contains($"labelfs user set {Low} --clearance secret", Root.Labelfs("why", "vault/plan", "--user", Low.Name).Ok());
        Assert.Contains("allowed", auditor.Labelfs("why", ".", "--user", High.Name).Ok());
        Assert.Contains("does not exist", auditor.Labelfs("why", "vault", "--user", High.Name).Fails(1).Output);
    }
}
