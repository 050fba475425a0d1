using System.Text.RegularExpressions;

namespace LabelFs.Mounted.Tests;

public sealed class TutorialTests
{
    private const string Marker = "=== exit code ";

    [Fact]
    public void EveryCommandDoesWhatTheTutorialShows()
    {
        var home = TestHost.NewDirectory();
        var text = File.ReadAllText(Path.Combine(TestHost.Repository, "docs/tutorial.md")).Replace("/srv/", home + "/", StringComparison.Ordinal);
        var steps = Regex.Matches(text, @"^\$ (.*)\n((?:(?!\$ |```).*\n)*)", RegexOptions.Multiline)
            .Select(match => (Command: match.Groups[1].Value, Shown: match.Groups[2].Value.Split('\n', StringSplitOptions.RemoveEmptyEntries))).ToList();
        var script = $"exec 2>&1; umask 022; PATH={Path.GetDirectoryName(TestHost.Binary)}:$PATH\n"
            + string.Concat(steps.Select(step => $"{step.Command}\necho \"{Marker}$?\"\n"));

        using var shell = new Child(["bash", "-c", script]);
        var results = Regex.Matches(shell.Wait(timeout: TimeSpan.FromMinutes(3)).Ok(), $@"(?s)(.*?){Marker}(\d+)");

        Assert.InRange(steps.Count, 30, results.Count);
        foreach (var (step, result) in steps.Zip(results))
        {
            var isRefusal = step.Shown is [var line] && Regex.IsMatch(line, "^(cat|cp): ");
            Assert.True(isRefusal == (result.Groups[2].Value != "0"), $"{step.Command}\n{result.Value}");
            Assert.All(step.Shown, line => Assert.Contains(line, result.Groups[1].Value, StringComparison.Ordinal));
        }
        Assert.Empty(Directory.GetFileSystemEntries(home));
    }
}
