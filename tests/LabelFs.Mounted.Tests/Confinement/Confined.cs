namespace LabelFs.Mounted.Tests;

/// <summary>Ways to start confined jobs in tests.</summary>
internal static class Confined
{
    /// <summary>The corporate labels, for a test to append its own tables to.</summary>
    public static string Policy { get; } =
        "format = 1\n" + File.ReadAllText(Path.Combine(TestHost.Repository, "src/LabelFs.Formats/Policies/Presets/corporate.toml"));

    public static string Quote(string text) => $"'{text.Replace("'", @"'\''", StringComparison.Ordinal)}'";

    public static string Command(string options, string script) => $"labelfs run {options} -- bash -ec {Quote(script)}";

    /// <summary>Runs a script in a job whose streams are pipes, and so flows.</summary>
    public static Outcome Job(this User user, string options, string script) => user.Sh(Command(options, script));

    /// <summary>Runs a script in a job on a terminal, which is no flow. Errors arrive with the output.</summary>
    public static Outcome JobOnTerminal(this User user, string options, string script)
    {
        using var child = user.StartOnTerminal(Command(options, script));
        TestHost.Eventually(() => child.HasExited, "the job has ended");
        var outcome = child.Wait();
        var shown = outcome.Output.Replace("\r", "", StringComparison.Ordinal);
        return outcome with { Output = shown, Error = shown };
    }

    public static Child StartOnTerminal(this User user, string command) => user.Start($"SHELL=/bin/bash exec script -qec {Quote(command)} /dev/null");

    /// <summary>Waits for a line that holds the text, and returns it.</summary>
    public static string Until(this Child child, string text)
    {
        string line;
        while (!(line = child.ReadLine()).Contains(text, StringComparison.Ordinal))
        {
        }

        return line.TrimEnd('\r');
    }

    public static string[] ConfinedLabels(this User user) =>
    [
        .. user.Labelfs("job", "list", "--json").Json().EnumerateArray()
            .Where(job => job.GetProperty("kind").GetString() == "confined").Select(job => job.GetProperty("label").GetString()).Order(),
    ];

    public static string Python(string code) => $"python3 -IS -c {Quote("import ctypes, fcntl, os, socket, termios\n" + code)}";
}
