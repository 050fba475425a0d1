using Xunit.Abstractions;

namespace LabelFs.Mounted.Tests;

[Trait("Category", "Stress")]
public sealed class ModelTests(ITestOutputHelper output) : VolumeTest
{
    [Theory, BothModes]
    public void TheMountAgreesWithTheModel(bool passthrough)
    {
        Mount(passthrough);
        var run = new ModelRun(Volume, Soak.Seed + (passthrough ? 0 : 1_000_000));

        run.Run(Soak.Size(2000, 50_000));

        output.WriteLine($"{run.Steps} operations: {string.Join(", ", run.Outcomes.Select(pair => $"{pair.Key} {pair.Value}"))}");
        Assert.All(["write None", "write EBUSY", "create EACCES", "stat ENOENT", "read mapped None", "replace None"], outcome => Assert.Contains(outcome, run.Outcomes.Keys));
    }

    // Each of these switches a rule off in the real daemon, and the model is not told.
    [Theory]
    [InlineData("--grant", "write-down")]
    [InlineData("--grant", "trusted")]
    [InlineData("--clearance", "secret:hr,legal")]
    public void TheModelNoticesABrokenRule(string setting, string value)
    {
        Mount();
        var run = new ModelRun(Volume, Soak.Seed);
        Root.Labelfs("user", "set", run.Jobs[1].User.Name, setting, value).Ok();

        var difference = Assert.Throws<ModelDifferenceException>(() => run.Run(5000));

        output.WriteLine($"{setting} {value}: {difference.Message.Split('\n')[0]}");
    }
}
