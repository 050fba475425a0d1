namespace LabelFs.Mounted.Tests;

public sealed class DemoTests : VolumeTest
{
    [Fact]
    public void TheDemoFitsOneScreenAndLeavesNothingBehind()
    {
        Prepare();

        var story = RunDemo().Lines();

        Assert.InRange(story.Length, 10, 23);
        Assert.Contains(story, line => line.EndsWith("Permission denied", StringComparison.Ordinal));
        Assert.Empty(TestHost.MountsUnder(Volume.Outside));
        Assert.Empty(Directory.GetFileSystemEntries(Volume.Outside));
    }

    [Fact]
    public void KeepLeavesTheVolumeMountedAndSaysHowToRemoveIt()
    {
        Prepare();

        var advice = RunDemo("--keep").Lines();

        Assert.Single(TestHost.MountsUnder(Volume.Outside));
        Root.Sh($"{advice[^3]}\n{advice[^1]}").Ok();
        Assert.Empty(Directory.GetFileSystemEntries(Volume.Outside));
    }

    private Outcome RunDemo(params string[] arguments) =>
        Root.Run(["env", $"LABELFS_BINARY={TestHost.Binary}", Path.Combine(TestHost.Repository, "mount-examples/demo"), .. arguments]);
}
