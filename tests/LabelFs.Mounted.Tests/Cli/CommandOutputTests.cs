namespace LabelFs.Mounted.Tests;

public sealed class CommandOutputTests
{
    [Fact]
    public void LabelGetPrintsBareLabelsAndGoesOnPastAMissingPath()
    {
        using var volume = Volume.Mounted();
        volume.AddFile("low");
        volume.AddFile("high", label: "secret:hr", ceiling: "secret:hr");
        volume.Root.Sh("ln -s high link").Ok();
        var alice = volume.AddUser("secret:hr");

        Assert.Equal("secret:hr\n", alice.Labelfs("label", "get", "link").Output);
        Assert.Equal("public", alice.Labelfs("label", "get", "-P", "link").Ok());
        Assert.Equal("public\tlow\nsecret:hr\thigh\n", alice.Labelfs("label", "get", "low", "none", "high").Fails(1, "none: No such file").Output);
        var json = alice.Labelfs("label", "get", "high", "--json").Json();
        Assert.Equal(("high", "secret:hr", true), (json.GetProperty("path").GetString(), json.GetProperty("ceiling").GetString(), json.GetProperty("fixed").GetBoolean()));

        var bob = volume.AddUser();
        Assert.Equal(bob.Labelfs("label", "get", "none").Fails(1).Error.Replace("none", "high"), bob.Labelfs("label", "get", "high").Fails(1).Error);
    }

    [Fact]
    public void NamesOfAnyBytesAreTakenAndShownAsText()
    {
        using var volume = Volume.Mounted();
        var alice = volume.AddUser("secret");
        alice.Sh("""name=$'a\xff\n\e[2J\\é'; touch -- "$name" -R; labelfs label set internal -- "$name" -R""").Ok();

        Assert.Equal(["-R", @"a\xff\x0a\x1b[2J\\é"], Paths(alice.Labelfs("ls", "--level", "internal")));
        Assert.Equal(@"a\xff\x0a\x1b[2J\\é", alice.Labelfs("ls", "--json").Json()[1].GetProperty("path").GetString());
    }

    [Fact]
    public void ListingWalksFiltersAndRaisesOnlyWhereItEnters()
    {
        using var volume = Volume.Mounted();
        volume.AddDirectory("open");
        volume.AddFile("open/memo", label: "internal", ceiling: "internal");
        volume.AddDirectory("vault", "secret");
        volume.AddFile("vault/plan");
        volume.Root.Sh("ln -s .. open/loop").Ok();
        var alice = volume.AddUser("secret");

        Assert.Equal(["open", "vault"], Paths(alice.Labelfs("ls")));
        Assert.Equal(["vault"], Paths(alice.Labelfs("ls", "-d", "vault")));
        Assert.Equal("internal\tinternal\tfixed\topen/memo", alice.Labelfs("ls", "-R", "--level", "internal..confidential").Ok());
        Assert.Equal(["open/memo"], Paths(alice.Labelfs("ls", "-R", "--level", "s1-s2")));
        Assert.Equal("public", alice.JobLabel);
        Assert.Equal(["open", "open/loop", "open/memo", "vault", "vault/plan"], Paths(alice.Labelfs("ls", "-R")));
        Assert.Equal("secret", alice.JobLabel);
        Assert.Equal(["open", "open/loop"], Paths(volume.AddUser().Labelfs("ls", "-R")));
        Assert.Equal("[]", alice.Labelfs("ls", "vault", "--level", "public", "--json").Ok());
        alice.Labelfs("ls", "--level", "secrte").Fails(2, "secret");
    }

    [Fact]
    public void RelabellingReportsEachFailureAndThenASummary()
    {
        using var volume = Volume.Mounted();
        var alice = volume.AddUser("secret");
        alice.Sh("touch mine{1..40}").Ok();
        volume.AddFile("theirs");

        Assert.Equal(["mine1: public -> internal", "Would relabel 1 object."], alice.Labelfs("label", "set", "internal", "mine1", "--dry-run").Lines());
        Assert.Equal("public", volume.LabelOf("mine1"));
        Assert.Equal("Relabelled 40 objects; 1 failed.\n", alice.Sh("labelfs label set internal theirs mine*").Fails(3, "theirs: ").Output);
        Assert.Equal(40, alice.Labelfs("ls", "--level", "internal").Lines().Length);
        Assert.Equal(2, alice.Labelfs("label", "set", "internal", "mine1", "mine2", "--json").Json().GetProperty("unchanged").GetInt32());
        alice.Labelfs("label", "set", "secrte", "mine1").Fails(2, "did you mean 'secret'");
    }

    [Fact]
    public void ColourIsForTerminalsThatWantIt()
    {
        using var volume = Volume.Mounted();
        volume.AddFile("plan", label: "secret");

        Assert.Contains("\e[1;31msecret\e[0m", volume.Root.Sh("script -qec 'labelfs ls' /dev/null").Ok());
        var plain = volume.Root.Sh("NO_COLOR=1 script -qec 'labelfs ls' /dev/null").Ok();
        Assert.StartsWith("LABEL   CEILING", plain);
        Assert.DoesNotContain('\e', plain);
    }

    [Fact]
    public void ABrokenPipeIsQuietAndAFullDiskIsNot()
    {
        using var volume = new Volume();
        var broken = volume.Root.Sh("exec 3> >(:); wait $!; labelfs --help >&3");

        Assert.Equal((141, ""), (broken.ExitCode, broken.Error));
        volume.Root.Sh("labelfs --help >/dev/full").Fails(1, "No space left");
    }

    [Fact]
    public void TheVolumeComesFromPathOptionVariableOrDirectory()
    {
        using Volume first = Volume.Mounted(), second = Volume.Mounted(limits: "internal..secret");
        int Pid(string script) => first.Root.Sh($"{script} --json").Json().GetProperty("pid").GetInt32();

        Assert.Equal(first.Pid, Pid($"labelfs status . -V {second.MountPoint}"));
        Assert.Equal(second.Pid, Pid($"labelfs status -V {second.MountPoint}"));
        Assert.Equal(second.Pid, Pid($"LABELFS_VOLUME={second.MountPoint} labelfs status"));
        Assert.Equal(second.Pid, Pid($"unset LABELFS_VOLUME; cd {second.MountPoint}; labelfs status"));
        Assert.Equal(["public\t.", $"internal\t{second.MountPoint}"], first.Root.Labelfs("label", "get", ".", second.MountPoint).Lines());
        first.Root.Sh("unset LABELFS_VOLUME; cd /; labelfs job show").Fails(2, "several volumes");
        first.Root.Labelfs("job", "show", "-V", "/").Fails(2, "not on a LabelFs volume");
    }

    [Fact]
    public void UsersJobsAndPoliciesAreShownAsText()
    {
        using var volume = Volume.Mounted();
        volume.AddFile("plan", "text", "secret");
        var alice = volume.AddUser("secret", grant: "audit");

        Assert.Contains($"{alice.Name}\t{alice.Name}\tsecret\tpublic\t-\taudit\t-\tenrolled", volume.Root.Labelfs("user", "list").Lines());
        Assert.Matches(@"ceiling: +internal \(cleared for secret\)", alice.Labelfs("job", "limit", "internal").Ok());
        Assert.Matches("ceiling: +secret\n", alice.Labelfs("job", "limit", "--lift").Ok());
        alice.Sys.Open("plan", "RDONLY").Ok();
        Assert.Matches("by reading .*plan", alice.Labelfs("job", "show").Ok());
        Assert.Matches("(?s)still hold.*plan", volume.Root.Labelfs("user", "set", alice.Name, "--clearance", "internal").Ok());
        Assert.Contains("is the one in force", volume.Root.Sh("labelfs policy show | labelfs policy check -").Ok());
        Assert.Contains("not compared", volume.AddUser().Sh("labelfs policy show --preset tlp | labelfs policy check -").Ok());
    }

    private static string[] Paths(Outcome listing) => [.. listing.Lines().Select(line => line.Split('\t')[^1])];
}
