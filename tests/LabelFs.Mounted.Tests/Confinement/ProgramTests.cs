namespace LabelFs.Mounted.Tests;

public sealed class ProgramTests
{
    private const string Redact = "grep -v classified \"$1\"";

    [Theory, BothModes, Covers("run")]
    public void AProgramHasPrivilegesThatItsUsersLack(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        volume.AddFile("s", "classified plan\nlunch menu\n", "secret");
        volume.AddFile("released", "", "public", ceiling: "public");
        var (alice, bob, carol) = (volume.AddUser("secret"), volume.AddUser("secret"), volume.AddUser("internal", groups: [6001]));
        Authorize(volume, Install($"{Redact} > \"$2\""), $"{alice.Name},@.6001").Ok();

        bob.Sh("labelfs run --program tool -- s released").Fails(3, "may not run");
        bob.Job("", "grep -v classified s > released").Fails(Errno.EACCES);
        carol.Sh("labelfs run --program tool -- s released").Fails(Errno.ENOENT);
        alice.Sh("labelfs run --program tool -- s released").Ok();
        Assert.Equal("lunch menu\n", carol.Sys.ReadFile("released").Ok());
        Assert.Equal("lunch menu", alice.Sh("labelfs run --program tool -- s /dev/stdout").Ok());
        Assert.Equal(["public", "public"], [volume.LabelOf("released"), alice.JobLabel]);

        var trail = volume.Root.Labelfs("audit", "--json").Lines();
        Assert.Equal(3, trail.Count(line => line.Contains("program tool", StringComparison.Ordinal) && line.Contains("sha256", StringComparison.Ordinal) && line.Contains("\"run\"", StringComparison.Ordinal)));
        Assert.Contains(trail, line => line.Contains("may not run", StringComparison.Ordinal));
    }

    [Fact]
    public void TheCallerCanNeitherPreloadNorTraceNorSteerAProgram()
    {
        using var volume = Volume.Mounted();
        var alice = volume.AddUser("secret");
        Authorize(volume, Install("env; ulimit -n; umask; echo ready; read line"), alice.Name).Ok();

        var job = alice.Start("ulimit -n 100; umask 0; LD_PRELOAD=libm.so.6 BASH_ENV=x PATH=.:$PATH TERM=../x labelfs run --program tool");
        var shown = new List<string>();
        while (job.ReadLine() is not "ready" and var line)
        {
            shown.Add(line);
        }

        Assert.Equal(["HOME", "LABELFS_VOLUME", "LANG", "LOGNAME", "PATH", "PWD", "TMPDIR", "USER"], shown[..^2].Select(line => line.Split('=')[0]).Order());
        Assert.StartsWith("PATH=/usr/", shown.Single(line => line.StartsWith("PATH=", StringComparison.Ordinal)));
        Assert.NotEqual("100", shown[^2]);
        Assert.Equal("0022", shown[^1]);

        string Trace(string pid) => Confined.Python($"c = ctypes.CDLL(None, use_errno=True); print(c.ptrace(0x4206, {pid}, 0, 0), ctypes.get_errno())");
        var program = Child.Run("pgrep", "-u", alice.Name, "-x", "tool").Ok();
        Assert.Equal("-1 1", alice.Sh(Trace(program)).Ok());
        Assert.Equal("0 0", alice.Sh(Trace("__import__('subprocess').Popen(['sleep', '1'], stdout=-3, stderr=-3).pid")).Ok());
        alice.Sh($"cat /proc/{program}/mem").Fails(Errno.EACCES);
        job.Wait("\n").Ok();
    }

    [Fact]
    public void ExactlyTheCheckedBytesRunAndAChangedProgramIsRefused()
    {
        using var volume = Volume.Mounted();
        var alice = volume.AddUser();
        var path = Install("echo ready; read line; tail -1 \"$0\"\n# first");
        Authorize(volume, path, "@.@").Ok();
        var job = alice.Start("labelfs run --program tool");
        job.Until("ready");

        File.AppendAllText(path, "# second\n");
        Assert.Equal("# first", job.Wait("\n").Ok());
        alice.Sh("labelfs run --program tool").Fails(3, "has changed");
        Authorize(volume, path, "@.@").Ok();
        volume.Remount();
        Assert.Equal(["ready", "# second"], alice.Sh("labelfs run --program tool", "\n").Lines());
    }

    [Theory, InlineData("chmod g+w tool"), InlineData("chown 4000 tool"), InlineData("setfacl -m u:4000:w tool"), InlineData("chmod 1777 ."), InlineData("chown 4000 ..")]
    public void AProgramThatOthersCanWriteIsRefused(string change)
    {
        using var volume = Volume.Mounted();
        var path = Install("true");
        Authorize(volume, path, "@.@").Ok();
        volume.Root.Labelfs("run", "--program", "tool").Ok();

        Child.Run("env", "-C", Path.GetDirectoryName(path), "sh", "-c", change).Ok();
        volume.Root.Labelfs("run", "--program", "tool").Fails(3, "other than root");
        Authorize(volume, path, "@.@").Fails(3, "other than root");
    }

    [Fact, Covers("program authorize", "program revoke", "program list")]
    public void OnlyAnAdministratorManagesPrograms()
    {
        using var volume = Volume.Mounted();
        var (alice, bob) = (volume.AddUser("secret"), volume.AddUser("secret"));
        var path = Install("echo ready; read line");
        volume.Root.Run("cp", path, "tool").Ok();

        alice.Labelfs("program", "authorize", "tool", path, "--users", alice.Name).Fails(3, "admin");
        Authorize(volume, volume.PathOf("tool"), alice.Name).Fails(3, "on a LabelFs volume");
        Authorize(volume, path, "nobody-at-all").Fails(2, "unknown user");
        volume.Root.Labelfs("program", "authorize", "tool", path, "--users", "@.@", "--sha256", new string('0', 64)).Fails(3, "SHA-256");
        Assert.Empty(volume.Root.Labelfs("program", "list").Lines());

        Authorize(volume, path, alice.Name).Ok();
        Assert.Contains(Child.Run("sha256sum", path).Ok()[..64], alice.Labelfs("program", "list").Ok());
        Assert.Empty(bob.Labelfs("program", "list").Lines());

        var job = alice.Start("labelfs run --program tool");
        job.Until("ready");
        alice.Labelfs("program", "revoke", "tool").Fails(3, "admin");
        volume.Root.Labelfs("program", "revoke", "tool").Ok();
        job.Wait().Fails(137, "authoriz");
        alice.Labelfs("run", "--program", "tool").Fails(2, "no program");
    }

    private static Outcome Authorize(Volume volume, string path, string users) =>
        volume.Root.Labelfs("program", "authorize", "tool", path, "--grant", "write-down", "--users", users);

    private static string Install(string script)
    {
        var path = Path.Combine(TestHost.NewDirectory(), "bin", "tool");
        Child.Run("mkdir", "-m", "755", Path.GetDirectoryName(path)).Ok();
        File.WriteAllText(path, $"#!/bin/sh\n{script}\n");
        File.SetUnixFileMode(path, (UnixFileMode)0b111_101_101);
        return path;
    }
}
