namespace LabelFs.Mounted.Tests;

public sealed class ReadTests : VolumeTest
{
    [Theory, BothModes, Covers("Open", "OpenDirectory", "ReadLink", "GetXattr")]
    public void EveryKindOfReadNeedsClearanceAndRaisesTheJob(bool passthrough)
    {
        Mount(passthrough);
        Raised.Sh("umask 0; echo x > file; cp /bin/true program; ln -s target link; mkdir directory; setfattr -n user.note -v x file").Ok();

        foreach (var command in new[] { ": < file", "./program", "readlink -v link", "ls directory", "getfattr -n user.note file" })
        {
            var reader = Volume.AddUser("secret");
            Low.Sh(command).Fails(Errno.ENOENT);
            reader.Sh(command).Ok();
            Assert.Equal((command, "secret"), (command, reader.JobLabel));
        }

        Assert.Equal("public", Low.JobLabel);
    }

    [Theory, BothModes]
    public void TheJobRisesToTheJoinAndNeverFalls(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("hr", "", "confidential:hr");
        Volume.AddFile("legal", "", "internal:legal");
        Volume.AddFile("plain");
        var user = Volume.AddUser("secret:hr,legal,finance");

        user.Sh("cat hr").Ok();
        Assert.Equal("confidential:hr", user.JobLabel);
        user.Sh("cat legal plain").Ok();
        Assert.Equal("confidential:hr,legal", user.JobLabel);
        Assert.Equal("public", High.JobLabel);
    }

    [Theory, BothModes]
    public void ClearanceDoesNotOverrideModeBits(bool passthrough)
    {
        Mount(passthrough);
        Raised.Sh("umask 077; echo x > private").Ok();

        High.Sys.ReadFile("private").Fails(Errno.EACCES);

        Assert.Equal("public", High.JobLabel);
        Raised.Sys.ReadFile("private").Ok();
    }

    [Theory, BothModes]
    public void OpeningOnlyForWritingRaisesNoJob(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("file", Secret, "secret");

        High.Sys.Append("file", "!").Ok();

        Assert.Equal("public", High.JobLabel);
        AssertLabel("secret", "file");
        Assert.Equal(Secret + "!", Raised.Sys.ReadFile("file").Ok());
    }

    [Theory, BothModes]
    public void RootFloatsLikeAnyoneElse(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("file", Secret, "secret:hr");
        Volume.AddFile("fixed", ceiling: "public");
        Root.Sys.Append("fixed", "before").Ok();

        Root.Sh("cat file > /dev/null; echo x > new").Ok();

        Assert.Equal("secret:hr", Root.JobLabel);
        AssertLabel("secret:hr", "new");
        Root.Sys.Append("fixed", "after").Fails(Errno.EACCES);
    }
}
