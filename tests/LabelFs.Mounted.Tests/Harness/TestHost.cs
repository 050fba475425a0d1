using System.Diagnostics;

namespace LabelFs.Mounted.Tests;

/// <summary>What the tests of one run share: a scratch directory and a copy of the binary that every uid can run.</summary>
public static class TestHost
{
    private static readonly Lazy<string> Scratch = new(CreateScratch);
    private static readonly Lazy<string> Installed = new(() => Install(BuiltBinary));
    private static int directories;

    // Runs on one machine must not share uids, because a job lasts while its user has any process.
    private static uint lastId = 1_000_000 + ((uint)Environment.ProcessId % 10_000 * 100_000);

    public static string Repository { get; } = FindRepository();

    public static string Binary => Installed.Value;

    public static string ActorScript => Path.Combine(Scratch.Value, "actor.py");

    private static string BuiltBinary => Path.GetFullPath(
        Environment.GetEnvironmentVariable("LABELFS_BINARY") is { Length: > 0 } path ? path : "artifacts/labelfs/labelfs", Repository);

    /// <summary>A uid or gid that has no account and no process.</summary>
    public static uint NewId() => Interlocked.Increment(ref lastId);

    /// <summary>A new directory, mode 0755, that is removed when the run ends.</summary>
    public static string NewDirectory()
    {
        var path = Path.Combine(Scratch.Value, $"{Interlocked.Increment(ref directories)}");
        Child.Run("mkdir", "-m", "755", path).Ok();
        return path;
    }

    /// <summary>Polls until something that happens in the background has happened.</summary>
    public static void Eventually(Func<bool> condition, string what)
    {
        var clock = Stopwatch.StartNew();
        for (var pause = 2; !condition(); pause = Math.Min(pause * 2, 100))
        {
            Assert.True(clock.Elapsed < Child.DefaultTimeout, $"Timed out waiting until {what}.");
            Thread.Sleep(pause);
        }
    }

    /// <summary>Mount points at or below a directory, the newest first.</summary>
    public static string[] MountsUnder(string directory) =>
    [
        .. File.ReadLines("/proc/self/mountinfo").Select(line => line.Split(' ')[4])
            .Where(point => point == directory || point.StartsWith(directory + "/", StringComparison.Ordinal)).Reverse(),
    ];

    /// <summary>Detaches whatever is mounted at or below a directory, and frees the processes that wait on it.</summary>
    public static void Detach(string directory)
    {
        foreach (var point in MountsUnder(directory))
        {
            Child.Run("umount", "--lazy", "--force", "--no-canonicalize", "--internal-only", point);
        }
    }

    public static void Remove(string directory)
    {
        Detach(directory);
        Child.Run("rm", "-rf", "--one-file-system", directory);
    }

    private static string Install(string binary)
    {
        Assert.True(File.Exists(binary), $"{binary} is missing: run tools/build, or set LABELFS_BINARY.");
        if (!binary.StartsWith(Repository, StringComparison.Ordinal) && Child.Run("setpriv", $"--reuid={NewId()}", "test", "-x", binary).ExitCode == 0)
        {
            return binary;
        }

        var directory = NewDirectory();
        Child.Run("cp", "-RL", Path.GetDirectoryName(binary) + "/.", directory).Ok();
        Child.Run("chmod", "-R", "a+rX", directory).Ok();
        return Path.Combine(directory, Path.GetFileName(binary));
    }

    private static string CreateScratch()
    {
        Assert.True(Environment.IsPrivilegedProcess, "The mounted tests need root: run tools/test.");
        var parent = Environment.GetEnvironmentVariable("LABELFS_TEST_DIR") ?? "/var/tmp";
        var path = Child.Run("mktemp", "-d", Path.Combine(parent, "labelfs-test.XXXXXX")).Ok();
        AppDomain.CurrentDomain.ProcessExit += (_, _) => Remove(path);
        File.Copy(Path.Combine(AppContext.BaseDirectory, "Harness/actor.py"), Path.Combine(path, "actor.py"));
        Child.Run("chmod", "-R", "a+rX", path).Ok();
        return path;
    }

    private static string FindRepository()
    {
        var directory = AppContext.BaseDirectory;
        while (!File.Exists(Path.Combine(directory, "LabelFs.sln")))
        {
            directory = Path.GetDirectoryName(directory) ?? throw new InvalidOperationException("The tests must run inside the checkout.");
        }

        return directory;
    }
}
