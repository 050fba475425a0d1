using System.Runtime.InteropServices;
using System.Text.Json;

namespace LabelFs.Mounted.Tests;

/// <summary>How a command ended. The methods are assertions.</summary>
public sealed record Outcome(int ExitCode, string Output, string Error, string Command)
{
    /// <summary>The command succeeded. Returns its output without the final newlines.</summary>
    public string Ok()
    {
        Assert.True(ExitCode == 0, ToString());
        return Output.TrimEnd('\n');
    }

    public string[] Lines() => Ok().Split('\n', StringSplitOptions.RemoveEmptyEntries);

    public JsonElement Json() => JsonElement.Parse(Ok());

    /// <summary>The command exited with this code, and its error output has this text in any letter case.</summary>
    public Outcome Fails(int exitCode, string message = "")
    {
        Assert.True(ExitCode == exitCode, $"Expected exit code {exitCode}. {this}");
        return Says(message);
    }

    /// <summary>The command failed with this text in its error output, in any letter case.</summary>
    public Outcome Fails(string message)
    {
        Assert.True(ExitCode != 0, $"Expected a failure. {this}");
        return Says(message);
    }

    /// <summary>The command failed and printed the C library's text for this error.</summary>
    public Outcome Fails(Errno errno) => Fails(Marshal.GetPInvokeErrorMessage((int)errno));

    public override string ToString() => $"Exit code {ExitCode} from: {Command}\n{Output}{Error}";

    private Outcome Says(string message)
    {
        Assert.True(Error.Contains(message, StringComparison.OrdinalIgnoreCase), $"Expected \"{message}\". {this}");
        return this;
    }
}
