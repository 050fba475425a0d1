namespace LabelFs.Mounted.Tests;

public sealed class IntegrityTests : VolumeTest
{
    [Theory, BothModes]
    public void ChangingAnObjectNeedsItsIntegrityOrUpgrade(bool passthrough)
    {
        var vetted = MountWithVettedUser(passthrough);
        vetted.Sys.WriteFile("tool", "good").Ok();
        vetted.Sys.MakeDirectory("tools").Ok();
        Low.Sys.WriteFile("junk", "bad").Ok();

        Low.Sys.Append("tool", "bad").Fails(Errno.EACCES);
        Low.Sys.Truncate("tool", 0).Fails(Errno.EACCES);
        Low.Sys.SetAttribute("tool", "user.note", "bad").Fails(Errno.EACCES);
        Low.Sys.Rename("junk", "tool").Fails(Errno.EACCES);
        Low.Sys.Rename("tool", "away").Fails(Errno.EACCES);
        Low.Sys.Unlink("tool").Fails(Errno.EACCES);
        Low.Sys.WriteFile("tools/planted", "bad").Fails(Errno.EACCES);
        Assert.Equal("good", Low.Sys.ReadFile("tool").Ok());

        vetted.Sys.Append("tool", "+").Ok();
        Volume.AddUser(grant: "upgrade").Sys.Append("tool", "+").Ok();
        AssertRecorded("tool", "upgrade");
    }

    [Theory, BothModes]
    public void AJobReadsOnlyContentsOfAtLeastItsIntegrity(bool passthrough)
    {
        var vetted = MountWithVettedUser(passthrough);
        Volume.AddFile("file", "junk");

        vetted.Sys.ReadFile("file").Fails(Errno.EACCES);
        Assert.Equal(["file"], vetted.Sys.List().Ok());
        vetted.Sys.Append("file", "!").Ok();
        vetted.Sys.ReadFile("file").Fails(Errno.EACCES);

        Root.Labelfs("label", "set", "public", "file", "--integrity", "vetted").Ok();
        Assert.Equal("junk!", vetted.Sys.ReadFile("file").Ok());
    }

    [Theory, BothModes]
    public void AnOwnerCannotVouchAboveTheirOwnIntegrity(bool passthrough)
    {
        var vetted = MountWithVettedUser(passthrough);
        Low.Sys.WriteFile("junk", "bad").Ok();

        Low.Labelfs("label", "set", "public", "junk", "--integrity", "vetted").Fails(3, "upgrade");

        vetted.Sys.ReadFile("junk").Fails(Errno.EACCES);
    }

    private User MountWithVettedUser(bool passthrough)
    {
        Mount(passthrough, Corporate(tables: "[integrity.levels]\nordinary = 0\nvetted = 1"));
        return Volume.AddUser(integrity: "vetted");
    }
}
