namespace LabelFs.Mounted.Tests;

public sealed class CreateAndDeleteTests : VolumeTest
{
    private static readonly Dictionary<string, Func<Actor, string, Reply>> Creators = new()
    {
        ["file"] = (sys, path) => sys.WriteFile(path, "x"),
        ["exclusive"] = (sys, path) => sys.WriteFile(path, "x", "WRONLY|CREAT|EXCL"),
        ["directory"] = (sys, path) => sys.MakeDirectory(path),
        ["symlink"] = (sys, path) => sys.Symlink("target", path),
        ["fifo"] = (sys, path) => sys.MakeFifo(path),
    };

    [Fact]
    public void TheTopDirectoryIsRootsAndSpansTheLimits()
    {
        Prepare();
        Volume.Init();
        Volume.Mount();

        Assert.Equal("0 0 755", Low.Sh("stat -c '%u %g %a' .").Ok());
        AssertLabel("public", ".");
        Low.Sys.WriteFile("file", "").Fails(Errno.EACCES);
        Raise(Root, "secret:hr,legal,finance,engineering").Sys.WriteFile("file", "").Ok();
    }

    [Theory, BothModes]
    public void ANewObjectTakesTheJoinOfJobAndDirectory(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddDirectory("hr", "internal:hr");
        var creator = Raise(Volume.AddUser("secret:hr,legal"), "confidential:legal");

        Assert.All(Creators, kind => kind.Value(creator.Sys, $"hr/{kind.Key}").Ok());

        AssertLabel("internal:hr", "hr");
        Assert.Equal(Creators.Count, creator.Labelfs("ls", "--json", "hr").Json().EnumerateArray().Count(row => row.GetProperty("label").GetString() == "confidential:hr,legal"));
        Assert.Empty(Volume.AddUser("secret:hr").Sys.List("hr").Ok());
    }

    [Theory, BothModes, Covers("Create", "MakeDirectory", "Symlink", "MakeNode")]
    public void TheNewLabelMustLieWithinTheDirectorysCeiling(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddDirectory("d", ceiling: "confidential");
        var within = Raise(Volume.AddUser("secret"), "confidential");

        Assert.All(Creators, kind =>
        {
            kind.Value(Raised.Sys, $"d/{kind.Key}").Fails(Errno.EACCES);
            kind.Value(within.Sys, $"d/{kind.Key}").Ok();
        });
    }

    [Theory, BothModes]
    public void ANewObjectInheritsTheDirectorysCeiling(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddDirectory("d", ceiling: "confidential");
        Low.Sh("umask 0; mkdir d/sub; touch d/sub/file").Ok();

        Raised.Sys.Append("d/sub/file", Secret).Fails(Errno.EACCES);
        Raise(High, "confidential").Sys.Append("d/sub/file", "x").Ok();

        AssertLabel("confidential", "d/sub/file");
    }

    [Theory, BothModes, Covers("Create", "MakeDirectory", "Symlink", "MakeNode", "Link", "Rename", "Rename2")]
    public void ANameHeldByAnUnseenObjectIsNeverOpenedOrReplaced(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("taken", Secret, "secret");
        Volume.AddDirectory("vault", "secret");
        Low.Sh("touch mine; mkdir folder").Ok();

        Assert.All(Creators, kind => kind.Value(Low.Sys, "taken").Fails(Errno.EACCES));
        Low.Sys.Open("taken", "RDWR|CREAT").Fails(Errno.EACCES);
        Low.Sys.Link("mine", "taken").Fails(Errno.EACCES);
        Low.Sys.Rename("mine", "taken").Fails(Errno.EACCES);
        Low.Sys.Rename("mine", "taken", flags: 1).Fails(Errno.EACCES);
        Low.Sys.Rename("mine", "taken", flags: 2).Fails(Errno.ENOENT);
        Low.Sys.Rename("folder", "vault").Fails(Errno.EACCES);

        Assert.Equal(Secret, High.Sys.ReadFile("taken").Ok());
        AssertLabel("secret", "vault");
        Low.Sys.Rename("mine", "free").Ok();
    }

    [Theory, BothModes, Covers("Unlink", "RemoveDirectory")]
    public void DeletingNeedsTheJobWithinBothCeilings(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("floating");
        Volume.AddDirectory("floating-directory");
        Volume.AddFile("fixed", ceiling: "public");
        Volume.AddDirectory("fixed-directory", ceiling: "public");
        Volume.AddFile("fixed-directory/file");

        Raised.Sys.Unlink("floating").Ok();
        Raised.Sys.RemoveDirectory("floating-directory").Ok();
        Raised.Sys.Unlink("fixed").Fails(Errno.EACCES);
        Raised.Sys.Unlink("fixed-directory/file").Fails(Errno.EACCES);
        Low.Sys.Unlink("fixed").Ok();
        Low.Sys.Unlink("fixed-directory/file").Ok();
        Raised.Sys.RemoveDirectory("fixed-directory").Fails(Errno.EACCES);
        Low.Sys.RemoveDirectory("fixed-directory").Ok();
    }

    [Theory, BothModes]
    public void ADirectoryThatOnlyLooksEmptyCannotBeRemoved(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddDirectory("d");
        Volume.AddDirectory("other");
        Raised.Sys.WriteFile("d/file", Secret).Ok();

        Low.Sh("rm -r d").Fails(Errno.ENOTEMPTY);
        Low.Sys.Rename("other", "d").Fails(Errno.ENOTEMPTY);

        Assert.Equal(Secret, Raised.Sys.ReadFile("d/file").Ok());
    }
}
