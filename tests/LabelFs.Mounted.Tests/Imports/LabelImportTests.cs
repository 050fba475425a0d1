namespace LabelFs.Mounted.Tests;

public class LabelImportTests
{
    [Fact, Covers("label export")]
    public void ExportShowsOnlyWhatTheCallerMaySeeAndCountsAsARead()
    {
        using var volume = Volume.Mounted();
        volume.AddDirectory("board", "secret", "secret");
        volume.AddFile("board/minutes");
        volume.AddFile("=pay", label: "confidential:hr,legal");
        var (low, high) = (volume.AddUser(), volume.AddUser("secret:hr,legal"));

        Assert.Equal(["path,label,ceiling,integrity", ".,public,everything,s0"], low.Labelfs("label", "export").Lines());
        low.Labelfs("label", "export", "board").Fails(Errno.ENOENT);
        Assert.Equal(
            ["'=pay,\"confidential:hr,legal\",everything,s0", "board,secret,secret,s0", "board/minutes,secret,secret,s0"],
            high.Labelfs("label", "export").Lines()[2..]);
        Assert.Equal("board/minutes", high.Sh("cd board; labelfs label export minutes --json").Json().GetProperty("path").GetString());
        Assert.Equal("secret", high.JobLabel);
    }

    [Fact]
    public void AnExportLabelsACopyOfTheTreeInAnyOrder()
    {
        const string Tree = """mkdir -p a/b; touch a/b/{1..40} $'a/new\nline' $'a/\xff' ' edge ' 'q"u,o;te' ./-x; ln -s a/b link; ln a/b/1 a/b/twin""";
        using var source = Volume.Mounted();
        using var copy = Volume.Mounted();
        source.Root.Sh(Tree + "; labelfs label set -R --fixed secret:hr a; labelfs label set internal ' edge ' --integrity s1").Ok();
        copy.Root.Sh(Tree).Ok();
        var rows = source.Root.Labelfs("label", "export").Lines();

        Assert.Equal("Changed 0 objects; 49 unchanged.", source.Root.Sh("labelfs label import -", string.Join('\n', rows)).Ok());
        Assert.Equal("Changed 45 objects; 4 unchanged.", copy.Root.Sh("labelfs label import -", string.Join('\n', rows[1..].Reverse().Prepend(rows[0]))).Ok());
        copy.Remount();
        Assert.Equal(rows, copy.Root.Labelfs("label", "export").Lines());
    }

    [Theory, BothModes, Covers("label import")]
    public void EachRowNeedsWhatLabelSetWould(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        volume.AddFile("roots");
        volume.AddFile("hidden", label: "secret:hr");
        var (ann, low) = (volume.AddUser("secret"), volume.AddUser());
        ann.Sh("touch mine old; labelfs label set confidential old").Ok();
        low.Sys.Stat("mine").Ok();

        Import(ann, "mine,secret\nroots,secret").Fails(3, "line 3: roots");
        Import(ann, "mine,secret\nold,public").Fails(3, "downgrade");
        Import(ann, "mine,secret:hr").Fails(3, "line 2: mine");
        Assert.Equal(Import(ann, "absent,secret").Fails(2, "No such file").Error.Replace("absent", "hidden"), Import(ann, "hidden,secret").Error);
        Assert.Equal(["mine: public -> secret", "Would change 1 object."], Import(ann, "mine,secret", "--dry-run").Lines());
        Assert.Equal("public", volume.LabelOf("mine"));

        volume.Root.Labelfs("user", "set", ann.Name, "--grant", "downgrade").Ok();
        Import(ann, "mine,secret\nold,public").Fails(3, "--reason");
        Import(ann, "mine,secret\nold,public", "--reason released").Ok();
        low.Sys.Stat("mine").Fails(Errno.ENOENT);
        low.Sys.Stat("old").Ok();
    }

    [Theory, BothModes]
    public void AFileThatALowerJobHoldsStopsTheWholeImport(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        volume.AddFile("free");
        volume.AddFile("held");
        var low = volume.AddUser();
        var fd = low.Sys.Open("held").Ok();

        Import(volume.Root, "free,secret\nheld,secret").Fails(3, "line 3: held");
        Assert.Equal("public", volume.LabelOf("free"));
        low.Sys.Close(fd).Ok();
        Import(volume.Root, "free,secret\nheld,secret").Ok();
        Assert.Equal("secret", volume.LabelOf("held"));
    }

    [Fact]
    public void ChildrenStayWithinTheirDirectory()
    {
        using var volume = Volume.Mounted();
        volume.Root.Sh("mkdir d; touch d/a d/b").Ok();

        Import(volume.Root, "d,secret\nd/a,secret").Fails(3, "line 2: d: the directory holds objects");
        Import(volume.Root, "d,secret\nd/a,secret\nd/b,public").Fails(3, "line 2: d: the directory holds objects");
        Import(volume.Root, "d,secret\nd/a,secret\nd/b,internal").Fails(3, "line 4: d/b: internal is below its directory's label");
        volume.AddFile("d/c");
        Assert.Equal("public", volume.LabelOf("d/c"));

        Import(volume.Root, "d,secret\nd/a,secret\nd/b,secret\nd/c,secret:hr").Ok();
        Import(volume.Root, "d/a,public", "--reason review").Fails(3, "below its directory's label");
        Import(volume.Root, "d/a,public\nd,public", "--reason review").Ok();
        Assert.Equal(("public", "secret"), (volume.LabelOf("d/a"), volume.LabelOf("d/b")));
    }

    [Fact]
    public void EveryFaultyRowIsNamedAndNoneIsApplied()
    {
        using var volume = Volume.Mounted();
        volume.Root.Sh("mkdir d; touch d/f g h; ln g twin; ln -s d link").Ok();
        var good = $"{volume.PathOf("h")},secret\n./g,secret";

        Import(volume.Root, good + "\ntwin,internal\nlink/f,secret\n../outside,secret\nd/f,secert")
            .Fails(2, "line 4: twin: line 3 gives the same object").Fails("link is a symbolic link").Fails("line 6: ../outside: a path cannot have")
            .Fails("line 7: d/f: unknown level").Fails("4 rows failed");
        Import(volume.Root, good + "\nabsent,secret").Fails(2, "line 4");
        Assert.Equal("public", volume.LabelOf("h"));
        Assert.Equal("Changed 2 objects.", Import(volume.Root, good).Ok());
    }

    [Fact]
    public void AnImportLabelsQuarantinedObjects()
    {
        using var volume = Volume.Mounted();
        volume.Unmount();
        Child.Run("install", "-D", "/dev/null", Path.Combine(volume.Store, "data/found/f")).Ok();
        volume.Mount();

        Assert.DoesNotContain("found", volume.Root.Labelfs("label", "export").Fails(1, "found: left out").Output);
        Import(volume.Root, "found,secret").Ok();
        Import(volume.Root, "found/f,internal").Fails(3, "below its directory's label");
        Import(volume.Root, "found/f,secret:hr").Ok();
        volume.Remount();
        Assert.Equal("secret:hr", volume.LabelOf("found/f"));
    }

    [Theory]
    [InlineData("label export")]
    [InlineData("ls -R")]
    public void WalkingPastAFifoDoesNotRaiseIt(string command)
    {
        using var volume = Volume.Mounted();
        var ann = volume.AddUser("secret");
        ann.Sh($"mkfifo a; mkdir b; labelfs label set secret b; labelfs {command}").Ok();

        Assert.Equal(("secret", "public"), (ann.JobLabel, volume.Root.Labelfs("label", "get", "a").Ok()));
    }

    [Fact]
    public void RowsPastTheLimitAreRefusedAndForgotten()
    {
        using var volume = Volume.Mounted();
        var ann = volume.AddUser("secret");
        ann.Sh("touch f").Ok();

        Import(ann, string.Join('\n', Enumerable.Repeat("f,secret", 10_001))).Fails(2, "at most 10000 rows");
        Assert.Equal("public", volume.LabelOf("f"));
        TestHost.Eventually(() => Import(ann, "f,internal").ExitCode == 0, "the abandoned rows no longer count");
        Assert.Equal("internal", volume.LabelOf("f"));
    }

    private static Outcome Import(User user, string rows, string options = "") => user.Sh($"labelfs label import - {options}", $"path,label\n{rows}\n");
}
