namespace LabelFs.Mounted.Tests;

/// <summary>Files that are held by other means than a handle of the job's.</summary>
public sealed class UnseenHolderTests : VolumeTest
{
    // The daemon keeps deleted files reachable with a third of its descriptors.
    private const int Descriptors = 600, MoreThanPins = 210;

    [Fact]
    public void AMappingStillCountsUnderASubordinateUid()
    {
        const int NewUserNamespace = 0x1000_0000;
        Mount();
        Volume.AddFile("file", "old");
        var fd = Low.Sys.Open("file").Ok();
        var mapping = Low.Sys.Map(fd).Ok();
        Low.Sys.Close(fd).Ok();
        Low.Sys.Call("unshare", NewUserNamespace).Ok();
        Root.Sh($"echo '1 {TestHost.NewId()} 1' > /proc/{Low.Sys.Call<int>("getpid").Ok()}/uid_map").Ok();
        Low.Sys.Call("setuid", 1).Ok();

        Raised.Sys.WriteFile("file", Secret, "WRONLY").Fails(Errno.EBUSY);

        Assert.Equal("old", Low.Sys.ReadMapped(mapping, 3).Ok());
        Low.Sys.Unmap(mapping).Ok();
        Raised.Sys.WriteFile("file", Secret, "WRONLY").Ok();
    }

    [Fact]
    public void ADeletedNameIsNoWayToAFileRaisedThroughAnother()
    {
        MountWithFewDescriptors("umask 0; echo old > first; ln first second");
        for (var i = 0; i < MoreThanPins; i++)
        {
            Low.Sys.WriteFile("scratch", "").Ok();
            Low.Sys.Open("scratch", "PATH").Ok();
            Low.Sys.Unlink("scratch").Ok();
        }

        var reference = $"/proc/self/fd/{Low.Sys.Open("first", "PATH").Ok()}";
        Assert.Equal("old\n", Low.Sys.ReadFile(reference).Ok());
        Low.Sys.Truncate("first", 3).Ok();
        Low.Sys.Unlink("first").Ok();

        Raised.Sys.WriteFile("second", Secret, "WRONLY").Ok();

        Low.Sys.ReadFile(reference).Fails(Errno.ESTALE);
    }

    [Fact]
    public void FailedDeletionsLeaveRoomForDeletedFiles()
    {
        MountWithFewDescriptors($"mkdir -p {{1..{MoreThanPins}}}/child; echo old > file");
        Low.Sh($"rmdir {{1..{MoreThanPins}}}").Fails(Errno.ENOTEMPTY);
        var reference = $"/proc/self/fd/{Low.Sys.Open("file", "PATH").Ok()}";

        Low.Sys.Unlink("file").Ok();

        Assert.Equal("old\n", Low.Sys.ReadFile(reference).Ok());
    }

    private void MountWithFewDescriptors(string fill)
    {
        Mount();
        Low.Sh(fill).Ok();
        Volume.Launcher = ["prlimit", $"--nofile={Descriptors}:{Descriptors}"];
        Volume.Remount();
    }
}
