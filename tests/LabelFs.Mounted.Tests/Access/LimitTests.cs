namespace LabelFs.Mounted.Tests;

public sealed class LimitTests : VolumeTest
{
    [Theory, BothModes]
    public void NothingRisesAboveTheVolumesLimits(bool passthrough)
    {
        Mount(passthrough, limits: "public..confidential");
        Volume.AddFile("file");

        Assert.Equal("confidential", High.JobCeiling);
        High.Labelfs("job", "raise", "secret").Fails(3);
        Root.Labelfs("label", "set", "secret", "file").Fails(3);
        Root.Labelfs("label", "set", "confidential", "file").Ok();
    }

    [Theory, BothModes]
    public void AVolumeThatStartsAbovePublicIsClosedToTheUnenrolled(bool passthrough)
    {
        Mount(passthrough, limits: "internal..secret");

        High.Sys.WriteFile("file", "x").Ok();

        AssertLabel("internal", ".");
        AssertLabel("internal", "file");
        Low.Sys.ReadFile("file").Fails(Errno.ENOENT);
        Low.Sys.List().Fails(Errno.ENOENT);
        Root.Labelfs("label", "set", "public", "file", "--reason", "test").Fails(3);
    }
}
