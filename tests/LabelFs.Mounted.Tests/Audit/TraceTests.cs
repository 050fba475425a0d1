using System.Text.Json;

namespace LabelFs.Mounted.Tests;

public sealed class TraceTests : AuditTest
{
    [Theory, BothModes]
    public void ItFollowsALabelBackThroughJobsAndFiles(bool passthrough)
    {
        var second = WriteChain(passthrough);
        Root.Sys.Rename("summary", "renamed").Ok();
        Volume.Remount();

        Assert.Equal(
            ["file secret  renamed", $"raise secret {second} ", $"rise secret {second} /notes", $"create secret {High} ", $"rise secret {High} /private/plan", "relabel secret root "],
            Steps(Root.Labelfs("trace", "renamed", "--json").Json()));
        Assert.Contains("by reading /notes", second.Labelfs("trace", "renamed").Ok());
        Assert.Equal(5, Root.Labelfs("trace", "renamed", "--dot").Lines().Count(line => line.Contains("->", StringComparison.Ordinal)));
    }

    [Fact, Covers("trace")]
    public void ItTellsNothingThatItsReaderCouldNotLearn()
    {
        var second = WriteChain(passthrough: true);

        Assert.Contains("/private/plan", High.Labelfs("trace", "summary").Ok());
        Assert.DoesNotContain("plan", second.Labelfs("trace", "summary").Ok());
        Low.Labelfs("trace", "summary").Fails(1, "No such file");

        Root.Labelfs("label", "set", "public", "summary", "--reason", "the merger is off").Ok();
        Assert.Equal(["file public  summary", "relabel public root "], Steps(Low.Labelfs("trace", "summary", "--json").Json()));
        Assert.DoesNotMatch("secret|merger", Low.Labelfs("trace", "summary", "--json").Ok());
        Assert.Matches("(?s)merger.*/notes", Root.Labelfs("trace", "summary").Ok());

        Root.Sys.Chmod("summary", "600").Ok();
        Low.Labelfs("trace", "summary").Fails(3, "mode");
    }

    [Fact]
    public void JobShowNamesNoFileThatHasGoneOutOfSight()
    {
        Mount();
        Volume.AddFile("memo", "", "internal");
        var user = Volume.AddUser("internal");
        user.Sys.ReadFile("memo").Ok();
        Assert.Contains("by reading /memo", user.Labelfs("job", "show").Ok());

        Root.Labelfs("label", "set", "secret", "memo").Ok();

        Assert.DoesNotContain("memo", user.Labelfs("job", "show").Ok());
    }

    private static IEnumerable<string> Steps(JsonElement step) => step.GetProperty("causes").EnumerateArray().SelectMany(Steps)
        .Prepend($"{Text(step, "event")} {Text(step, "label")} {Text(step, "user")} {Text(step, "path")}");

    private User WriteChain(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddDirectory("private");
        Volume.AddFile("private/plan", Secret, "secret");
        Volume.AddFile("summary");
        Root.Sh($"chown {High} private; chmod 700 private").Ok();
        var second = Volume.AddUser("secret");
        High.Sh("cp private/plan notes").Ok();
        second.Sh("cat notes > summary").Ok();
        return second;
    }
}
