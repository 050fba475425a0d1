namespace LabelFs.Mounted.Tests;

public sealed class RestoreTests : VolumeTest
{
    private Volume target;

    private string Archive => Path.Combine(Volume.Outside, "backup.tar");

    [Fact, Covers("restore")]
    public void ItNeedsThePrivilegeTheClearanceAndBelowTheJobDowngrade()
    {
        BackUp("echo low > low; echo high > high; labelfs label set secret high");
        Restore(target.AddUser("secret")).Fails(3, "operator");
        Restore(target.AddUser("internal", grant: "operator")).Fails(3, "ceiling");
        Restore(Raise(target.AddUser("secret", grant: "operator"))).Fails(3, "downgrade");
        Assert.Empty(target.Root.Sys.List().Ok());

        Restore(Raise(target.AddUser("secret", grant: "operator,downgrade"))).Ok();
        Assert.Equal(("public", "secret"), (target.LabelOf("low"), target.LabelOf("high")));
        Assert.Contains(target.Root.Labelfs("audit", "--json").Lines(), line => line.Contains("restore") && line.Contains("downgrade"));
    }

    [Fact]
    public void OnlyRootRestoresWhatGivesRoot()
    {
        BackUp("""
            install -m 6755 /bin/true setuid; mknod null c 1 3; setfattr -n trusted.x -v 1 setuid; setfattr -n user.x -v 1 setuid
            setfattr -n security.capability -v 0x0100000280000000000000000000000000000000 setuid
            """);
        Restore(target.AddUser(grant: "operator")).Fails(3, "only root may restore a device");
        Assert.Equal("setuid 755\nuser.x", target.Root.Sh("stat -c '%n %a' *; getfattr -m - setuid | grep '^[a-z]'").Ok());

        target.Root.Sh($"rm setuid; labelfs restore {Archive}").Ok();
        Assert.Equal("null 644\nsetuid 6755\nsecurity.capability\ntrusted.x\nuser.x", target.Root.Sh("stat -c '%n %a' *; getfattr -m - setuid | grep '^[a-z]'").Ok());
    }

    [Fact]
    public void NothingIsReplacedAndNoSymlinkOrStrangersDirectoryIsEntered()
    {
        BackUp("mkdir a b c; echo old | tee a/f b/f c/f c/g; ln c/f c/link; mkfifo c/fifo");
        target.Root.Sh("mkdir c; echo new > c/g").Ok();
        target.AddUser().Sh("ln -s \"$HOME\" a; mkdir b").Ok();
        Restore(target.Root).Fails(3, "/a: something that is not a directory").Fails(3, "/b: a directory of another owner");
        Assert.Empty(Directory.GetFileSystemEntries(target.Outside));
        Assert.Equal("old\nnew\n2", target.Root.Sh("rmdir b; test -p c/fifo; cat c/f c/g; stat -c %h c/f").Ok());
    }

    [Fact]
    public void LabelsAreMatchedByNameAndRaisedToFitOrRefused()
    {
        const string Renumbered = """
            format = 1
            levels = { public = 0, internal = 10, confidential = 20, secret = 30 }
            categories = { sales = 0, legal = 1, hr = 2 }
            """;
        BackUp("echo > f; labelfs label set internal:hr f; echo > g; labelfs label set internal --fixed g", Renumbered);
        Restore(target.Root).Ok();
        Assert.Equal("internal:hr", target.LabelOf("f"));

        target.AddDirectory("high", "secret");
        Assert.Contains("1 raised", target.Root.Labelfs("restore", Archive, "--into", "high").Fails(3, "/g: no write down").Output);
        Assert.Equal("secret:hr", target.LabelOf("high/f"));
        target.AddDirectory("low", "public", "public");
        target.Root.Labelfs("restore", Archive, "--into", "low").Fails(3, "its ceiling is public");

        Root.Sh($"labelfs label set secret:hr,finance f; labelfs backup {Archive}").Ok();
        Restore(target.Root).Fails(3, "lacks the category 'finance'");
    }

    [Fact]
    public void ADamagedFileChangesNothingAndAPipeOnlyWhatWasWhole()
    {
        BackUp("echo first > a; echo second > b; echo third > c");
        Root.Sh($"cd; sed s/second/secund/ {Archive} > damaged; head -c -1500 {Archive} > cut").Ok();
        target.Root.Labelfs("restore", $"{Volume.Outside}/damaged").Fails(2, "damaged before byte");
        target.Root.Labelfs("restore", $"{Volume.Outside}/cut").Fails(2, "truncated");
        Assert.Empty(target.Root.Sys.List().Ok());
        target.Root.Sh($"cat {Volume.Outside}/damaged | labelfs restore -").Fails(2, "just after /b");
        Assert.Equal(["a"], target.Root.Sys.List().Ok());
        Assert.Contains("3 objects", Low.Labelfs("restore", "--verify", Archive).Ok());
    }

    [Fact]
    public void AfterAKilledDaemonNothingIsHalfThereAndASecondRunFinishes()
    {
        BackUp("mkdir d; echo a > d/a; head -c 4M /dev/urandom > d/big; ln d/a d/z; labelfs label set secret -R d");
        var restore = target.Root.Start($"{{ head -c 2M {Archive}; read; }} | labelfs restore -");
        TestHost.Eventually(() => Directory.GetFiles($"{target.Store}/staging").Length > 0 && File.Exists($"{target.Store}/data/d/a"), "the large file is being restored");
        Assert.Equal(["a"], target.Root.Sys.List("d").Ok());
        target.Kill();
        restore.Wait("\n").Fails(1, "daemon stopped");

        target.Root.Labelfs("check", target.Store).Ok();
        Assert.Empty(Directory.GetFileSystemEntries($"{target.Store}/staging"));
        target.Mount();
        Assert.Contains("Restored 2 objects; 2 existed", Restore(target.Root).Ok());
        Assert.Equal(Root.Sh("md5sum d/*; labelfs ls -R").Ok(), target.Root.Sh("md5sum d/*; labelfs ls -R").Ok());
    }

    private void BackUp(string script, string targetPolicy = null)
    {
        Mount();
        Root.Sh($"{script}\nlabelfs backup {Archive}; chmod 644 {Archive}").Ok();
        target = Volume.Own(Volume.Mounted(policy: targetPolicy));
    }

    private Outcome Restore(User user) => user.Labelfs("restore", Archive);
}
