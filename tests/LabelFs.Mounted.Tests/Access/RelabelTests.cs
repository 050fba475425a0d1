namespace LabelFs.Mounted.Tests;

public sealed class RelabelTests : VolumeTest
{
    [Theory, BothModes, Covers("label set", "SetXattr")]
    public void OnlyTheOwnerOrAnAdministratorRelabels(bool passthrough)
    {
        Mount(passthrough);
        High.Sh("umask 0; touch file").Ok();
        var other = Volume.AddUser("secret");

        other.Labelfs("label", "set", "internal", "file").Fails(3, "owner");
        other.Sys.SetAttribute("file", Volume.LabelAttribute, "internal").Fails(Errno.EACCES);
        AssertLabel("public", "file");

        High.Labelfs("label", "set", "internal", "file").Ok();
        High.Sys.SetAttribute("file", Volume.LabelAttribute, "confidential").Ok();
        Volume.AddUser("secret", grant: "admin").Labelfs("label", "set", "secret", "file").Ok();
        AssertLabel("secret", "file");
        AssertRecorded("file", "internal", "confidential");
    }

    [Theory, BothModes]
    public void TheNewLabelLiesWithinTheJobsCeilingAndTheDirectorysRange(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddDirectory("d", "internal", "confidential");
        High.Sh("touch file d/file").Ok();

        High.Labelfs("label", "set", "secret:hr", "file").Fails(3);
        High.Labelfs("label", "set", "secret", "d/file").Fails(3);
        Root.Labelfs("label", "set", "public", "d/file", "--reason", "test").Fails(3);
        High.Labelfs("label", "set", "confidential", "d/file").Ok();

        AssertLabel("public", "file");
        AssertLabel("confidential", "d/file");
    }

    [Theory, BothModes]
    public void LoweringNeedsDowngradeAndAReason(bool passthrough)
    {
        Mount(passthrough);
        Raised.Sys.WriteFile("file", Secret).Ok();

        Raised.Labelfs("label", "set", "public", "file", "--reason", "published").Fails(3, "downgrade");
        Raised.Sys.SetAttribute("file", Volume.LabelAttribute, "public").Fails(Errno.EACCES);
        Root.Labelfs("user", "set", Raised.Name, "--grant", "downgrade").Ok();
        Raised.Labelfs("label", "set", "public", "file").Fails("--reason");
        Raised.Sys.SetAttribute("file", Volume.LabelAttribute, "public").Fails(Errno.EACCES);
        Low.Sys.Stat("file").Fails(Errno.ENOENT);

        Raised.Labelfs("label", "set", "public", "file", "--reason", "published").Ok();
        Assert.Equal(Secret, Low.Sys.ReadFile("file").Ok());
        AssertRecorded("file", "downgrade", "published");
    }

    [Theory, BothModes]
    public void ALabelThatIsSidewaysOrBelowTheJobIsADowngrade(bool passthrough)
    {
        Mount(passthrough);
        var owner = Volume.AddUser("secret:hr,legal");
        owner.Sh("touch file hr; labelfs label set internal:hr hr").Ok();

        owner.Labelfs("label", "set", "secret:legal", "hr").Fails(3, "downgrade");
        Raise(owner, "confidential").Labelfs("label", "set", "internal", "file").Fails(3, "downgrade");
        owner.Labelfs("label", "set", "confidential", "file").Ok();
    }

    [Theory, BothModes]
    public void WideningACeilingNeedsAdmin(bool passthrough)
    {
        Mount(passthrough);
        High.Sh("umask 0; touch file; labelfs label set public file --ceiling internal").Ok();

        High.Labelfs("label", "set", "public", "file", "--ceiling", "secret").Fails(3, "admin");
        High.Labelfs("label", "set", "secret", "file").Fails(3);
        Raised.Sys.Append("file", Secret).Fails(Errno.EACCES);

        Root.Labelfs("label", "set", "public", "file", "--ceiling", "secret").Ok();
        Raised.Sys.Append("file", Secret).Ok();
    }

    [Theory, BothModes]
    public void AChildAlwaysDominatesItsDirectory(bool passthrough)
    {
        Mount(passthrough);
        High.Sh("mkdir -p d/deep; touch d/deep/file").Ok();

        High.Labelfs("label", "set", "secret", "d").Fails("-R");
        High.Labelfs("label", "set", "secret", "d", "-R", "--dry-run").Ok();
        AssertLabel("public", "d");
        AssertLabel("public", "d/deep/file");

        High.Labelfs("label", "set", "secret", "d", "-R").Ok();
        AssertLabel("secret", "d");
        AssertLabel("secret", "d/deep/file");
    }

    [Theory, BothModes, Covers("RemoveXattr")]
    public void TheLabelAttributeCanBeWrittenBackButNotRemovedOrGarbled(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("file", ceiling: "public");

        Raised.Sys.SetAttribute("file", Volume.LabelAttribute, "public").Ok();
        Root.Sys.SetAttribute("file", Volume.LabelAttribute, "no such label").Fails(Errno.EINVAL);
        Assert.Contains(Root.Sys.RemoveAttribute("file", Volume.LabelAttribute).Errno, new[] { Errno.EPERM, Errno.EACCES });

        AssertLabel("public", "file");
        Root.Labelfs("label", "set", "secrte", "file").Fails(2, "secret");
    }

    [Theory, BothModes, Covers("label get", "ls")]
    public void CommandsShowNothingAboveTheCallersCeiling(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddDirectory("folder");
        Volume.AddFile("folder/plain");
        Volume.AddFile("folder/merger", Secret, "secret");

        Assert.Equal("secret\n", High.Labelfs("label", "get", "folder/merger").Output);
        Assert.Equal(
            Low.Labelfs("label", "get", "folder/absent").Fails(Errno.ENOENT).Error,
            Low.Labelfs("label", "get", "folder/merger").Error.Replace("merger", "absent"));
        Assert.Contains("merger", High.Labelfs("ls", "-R").Ok());
        Assert.Contains("plain", Low.Labelfs("ls", "-R").Ok());
        Assert.DoesNotContain("merger", Low.Labelfs("ls", "-R").Ok());
    }

    [Theory, BothModes]
    public void ListingAHigherDirectoryWithLabelfsIsARead(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddDirectory("vault", "secret");
        Volume.AddFile("vault/merger");

        Assert.Contains("merger", High.Labelfs("ls", "vault").Ok());

        Assert.Equal("secret", High.JobLabel);
    }
}
