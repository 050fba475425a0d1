namespace LabelFs.Mounted.Tests;

public sealed class DoctorTests
{
    [Fact]
    public void FindsAnOpenStoreAndADeadDaemon()
    {
        using var volume = Volume.Mounted();
        var healthy = volume.Root.Labelfs("doctor", "--json").Json();
        Assert.True(healthy.GetProperty("ok").GetBoolean());
        Assert.Contains($"served by process {volume.Pid}", healthy.GetProperty("checks").ToString());
        Assert.Contains("only root can test", volume.AddUser().Labelfs("doctor").Ok());

        volume.Root.Run("chmod", "755", volume.Store).Ok();
        Assert.Contains($"chmod 700 {volume.Store}", volume.Root.Labelfs("doctor").Fails(1).Output);
        volume.Root.Run("chmod", "700", volume.Store).Ok();

        volume.Kill();
        Assert.Contains($"labelfs mount {volume.Store} {volume.MountPoint}", volume.Root.Labelfs("doctor").Fails(1).Output);
        volume.Root.Labelfs("job", "show").Fails(1, "daemon is not running");
    }

    [Fact]
    public void TestsTheAttributesOfAFutureStoreAndLeavesNothing()
    {
        using var volume = new Volume();
        Assert.Contains("can hold trusted.*", volume.Root.Labelfs("doctor", $"{volume.Outside}/store").Ok());
        Assert.Empty(Directory.GetFileSystemEntries(volume.Outside));

        volume.Root.Run("mount", "-t", "ramfs", "ramfs", volume.Outside).Ok();
        Assert.Contains("cannot hold trusted.*", volume.Root.Labelfs("doctor", $"{volume.Outside}/store").Fails(1).Output);
    }
}
