namespace LabelFs.Mounted.Tests;

/// <summary>The harness itself, on a plain directory.</summary>
public sealed class HarnessTests
{
    [Fact]
    public void CommandsRunWithTheUsersCredentials()
    {
        using var volume = new Volume();
        var user = volume.AddUser(groups: [6000]);
        Assert.Equal($"{user.Uid} 6000", user.Sh("id -G").Ok());
        Assert.Equal("in", user.Sh("cat", input: "in\n").Ok());
        user.Sh("cat /etc/shadow").Fails(Errno.EACCES);
    }

    [Fact]
    public void AHungCommandTimesOut()
    {
        using var volume = new Volume();
        Assert.Throws<TimeoutException>(() => volume.Root.Sh("sleep 100", timeout: TimeSpan.FromMilliseconds(100)));
    }

    [Fact]
    public void AnActorKeepsAMappingWithoutADescriptor()
    {
        using var volume = new Volume();
        var sys = volume.AddUser().Sys;
        sys.Open("f").Fails(Errno.ENOENT);
        sys.WriteFile("f", "one\u00ff").Ok();
        var fd = sys.Open("f").Ok();
        var mapping = sys.Map(fd).Ok();
        sys.Close(fd).Ok();
        sys.WriteFile("f", "two", "WRONLY").Ok();
        Assert.Equal("two\u00ff", sys.ReadMapped(mapping, 4).Ok());
        Assert.Equal(4, sys.Stat("f").Ok().Size);
        Assert.DoesNotContain(new DirectoryInfo($"/proc/{sys.Process.Pid}/fd").GetFileSystemInfos(), link => link.LinkTarget == volume.PathOf("f"));
    }

    [Fact]
    public void APowerCutLosesWhatWasNotSynced()
    {
        using var volume = new Volume();
        var disk = new LoopDisk(volume, 16);
        volume.Root.Sh($"cd {disk.Top}; echo old > lost; echo new > kept; sync lost kept .; echo new | dd of=lost conv=notrunc").Ok();

        disk.CutPower();

        Assert.Equal(["old", "new"], volume.Root.Sh($"cd {disk.Top}; cat lost kept").Lines());
    }
}
