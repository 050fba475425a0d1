namespace LabelFs.Mounted.Tests;

public sealed class MoveTests : VolumeTest
{
    private const int Exchange = 2;

    [Theory, BothModes, Covers("Rename", "Link")]
    public void AFileIsRaisedToFitAHigherDirectoryOrRefused(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddDirectory("vault", "secret");
        Volume.AddFile("moved");
        Volume.AddFile("linked");
        Volume.AddFile("fixed", ceiling: "public");

        High.Sys.Rename("moved", "vault/moved").Ok();
        High.Sys.Link("linked", "vault/linked").Ok();
        High.Sys.Rename("fixed", "vault/fixed").Fails(Errno.EACCES);
        High.Sys.Link("fixed", "vault/fixed").Fails(Errno.EACCES);

        AssertLabel("secret", "vault/moved");
        AssertLabel("secret", "linked");
        Assert.Equal(["fixed"], Low.Sys.List().Ok());
    }

    [Theory, BothModes]
    public void ADirectoryThatDoesNotFitIsCopiedByMv(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddDirectory("vault", "secret");
        High.Sh("mkdir -p tree/deep; echo x > tree/deep/file").Ok();

        High.Sys.Rename("tree", "vault/tree").Fails(Errno.EXDEV);
        High.Sh("mv tree vault").Ok();

        AssertLabel("secret", "vault/tree");
        AssertLabel("secret", "vault/tree/deep/file");
        High.Sys.Stat("tree").Fails(Errno.ENOENT);
    }

    [Theory, BothModes]
    public void AFileAboveADirectorysCeilingCannotEnterIt(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddDirectory("fixed", ceiling: "public");
        Volume.AddFile("secret", Secret, "secret");
        Volume.AddFile("plain");

        High.Sys.Rename("secret", "fixed/file").Fails(Errno.EACCES);
        High.Sys.Link("secret", "fixed/file").Fails(Errno.EACCES);
        High.Sys.Rename("plain", "fixed/file").Ok();

        Raised.Sys.Append("fixed/file", Secret).Fails(Errno.EACCES);
    }

    [Theory, BothModes]
    public void MovingNeitherLowersALabelNorWidensACeiling(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddDirectory("d", "internal", "confidential");
        Volume.AddFile("d/file");

        High.Sys.Rename("d/file", "file").Ok();

        AssertLabel("internal", "file");
        Raised.Sys.Append("file", Secret).Fails(Errno.EACCES);
    }

    [Theory, BothModes, Covers("Rename2")]
    public void AnExchangeMovesBothFiles(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddDirectory("vault", "secret");
        Volume.AddFile("vault/file", Secret);
        Volume.AddFile("plain", "plain");
        Volume.AddFile("fixed", ceiling: "public");

        High.Sys.Rename("vault/file", "fixed", Exchange).Fails(Errno.EACCES);
        High.Sys.Rename("vault/file", "plain", Exchange).Ok();

        AssertLabel("secret", "plain");
        AssertLabel("secret", "vault/file");
        Low.Sys.Stat("plain").Fails(Errno.ENOENT);
        Assert.Equal(Secret, High.Sys.ReadFile("plain").Ok());
    }

    [Theory, BothModes]
    public void AReplacementIsAtLeastAsHighAndKeepsTheCeiling(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("renamed-over", "old", "internal", "confidential");
        Volume.AddFile("made-anew", "old", "internal", "confidential");

        High.Sh("umask 0; echo new > temporary; mv temporary renamed-over").Ok();
        High.Sh("umask 0; mv made-anew backup; echo new > made-anew; rm backup").Ok();

        Assert.All(["renamed-over", "made-anew"], name =>
        {
            AssertLabel("internal", name);
            Low.Sys.ReadFile(name).Fails(Errno.ENOENT);
            Raised.Sys.Append(name, Secret).Fails(Errno.EACCES);
            Assert.Equal("new\n", Raised.Sys.ReadFile(name).Ok());
        });
    }

    [Theory, BothModes, Covers("Rename")]
    public void ReplacingCountsAsAWriteToTheReplacedFile(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("fixed", "old", ceiling: "public");
        Volume.AddFile("floating", "old");
        Volume.AddFile("secret", Secret, "secret");

        Raised.Sys.Rename("secret", "fixed").Fails(Errno.EACCES);
        High.Sys.Rename("secret", "fixed").Fails(Errno.EACCES);
        Raised.Sys.Rename("secret", "floating").Ok();

        Assert.Equal("old", Low.Sys.ReadFile("fixed").Ok());
        AssertLabel("secret", "floating");
    }

    [Theory]
    [BothModes("sed -i s/old/new/ file")]
    [BothModes("vim -u NONE -i NONE -es -c 'set writebackup backupcopy=no backupskip=' -c s/old/new/ -c wq file")]
    [BothModes("vim -u NONE -i NONE -es -c 'set writebackup backupcopy=yes backupskip=' -c s/old/new/ -c wq file")]
    [BothModes("echo new > ~/next; chmod 666 ~/next; rsync -I ~/next file")]
    public void SavingNeverStripsProtection(bool passthrough, string save)
    {
        Mount(passthrough);
        High.Sh("umask 0; echo old > file; labelfs label set confidential file --fixed").Ok();

        High.Sh(save).Ok();

        AssertLabel("confidential", "file");
        Raised.Sys.Append("file", Secret).Fails(Errno.EACCES);
        Assert.Equal("new\n", High.Sys.ReadFile("file").Ok());
        Assert.Empty(Low.Sys.List().Ok());
    }
}
