namespace LabelFs.Mounted.Tests;

public sealed class AgentExampleTests
{
    [Fact]
    public void TheAgentGetsTheNetworkOrSecretsAndNeverBoth()
    {
        var story = Child.Run("env", $"LABELFS_BINARY={TestHost.Binary}", $"TMPDIR={TestHost.NewDirectory()}", Path.Combine(TestHost.Repository, "mount-examples/agent")).Ok();

        Assert.Matches(@"(?s)read: Lunch is at noon.\s+uploaded it.*read: We buy.*no network.*secret\s+second.md.*label: +public\s+Lunch is at noon.$", story);
    }
}
