using LabelFs.Cli;
using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

public class CommandNamesTests
{
    private static readonly string[] NeedNoDaemon = ["init", "mount", "unmount", "adopt", "doctor", "completion", "manual", "mount-helper", "policy import-setrans"];

    [Fact]
    public void APolicyCanDisableEveryCommandThatReachesTheDaemon()
    {
        IEnumerable<string> commands = Synopsis.Walk(CommandTree.Build()).Skip(1).Select(verb => verb.FullName["labelfs ".Length..]);
        Assert.Empty(commands.Except(NeedNoDaemon).Except(CommandNames.All));
    }
}
