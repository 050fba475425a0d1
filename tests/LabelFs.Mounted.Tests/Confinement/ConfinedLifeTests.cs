using LabelFs.Control;

namespace LabelFs.Mounted.Tests;

/// <summary>A confined job starts, behaves and ends like the command that it wraps.</summary>
public sealed class ConfinedLifeTests
{
    private const string Sleeper = "setsid sleep 600 & echo ready; wait";

    [Fact]
    public void ArgumentsEnvironmentAndExitCodesPass()
    {
        using var volume = Volume.Mounted();
        var alice = volume.AddUser(groups: [6001, 6002]);

        Assert.Equal("[61 ff 27 0a]", alice.Sh(@"V=$'\'\n' labelfs run -- sh -c 'printf %s ""$1$V""' - $'a\xff' | od -An -tx1 | sed 's/ /[/; s/$/]/'").Ok());
        Assert.Equal([$"{alice.Gid} 6001 6002", "0027", "100"], alice.Sh($"umask 027; ulimit -n 100; {Confined.Command("", "id -G; umask; ulimit -n")}").Lines());
        Assert.Equal("--json --help", alice.Sh("labelfs run -- echo --json --help").Ok());
        Assert.Equal("a\nb\nc", alice.Sh($"{Confined.Command("", "echo a; echo b >&2; echo c")} 2>&1").Ok());
        alice.Job("", "exit 42").Fails(42);
        alice.Job("", "kill -9 $$").Fails(137);
        alice.Sh("labelfs run -- no-such-tool").Fails(127, "no such command");
        alice.Sh("labelfs run -- yes | head -1").Fails(141);
        Assert.Equal("3000000", alice.Sh("head -c 3000000 /dev/zero | labelfs run -- cat | wc -c").Ok());
    }

    [Theory, InlineData(1), InlineData(2), InlineData(10), InlineData(15)]
    public void SignalsReachTheCommand(int signal)
    {
        using var volume = Volume.Mounted();
        var job = volume.AddUser().Start($"exec env --default-signal {Confined.Command("", $"trap 'exit 7' {signal}; {Sleeper}")}");
        job.Until("ready");

        job.Signal(signal);
        job.Wait().Fails(7);
    }

    [Fact, Covers("run signal")]
    public void NobodySignalsAnotherUsersJob()
    {
        using var volume = Volume.Mounted();
        var job = volume.AddUser().Start(Confined.Command("", "labelfs job show --json; read; echo alive"));
        var id = System.Text.Json.JsonElement.Parse(job.ReadLine()).GetProperty("id").GetInt64();
        var device = volume.Root.Run("stat", "-c", "%Hd %Ld", ".").Ok().Split(' ').Select(uint.Parse).ToArray();
        using var daemon = ControlClient.Connect(ControlSocket.PathFor(device[0], device[1]));

        Assert.Contains("no such job", Assert.Throws<ControlException>(() => daemon.Call(RunMessages.Signal, new SignalRequest(id, 15))).Message);
        Assert.Equal("alive", job.Wait("\n").Ok());
    }

    [Fact]
    public void AnInteractiveShellHasJobControlAndLeavesTheTerminalAsItWas()
    {
        using var volume = Volume.Mounted();
        var shell = volume.AddUser().StartOnTerminal("stty rows 31 cols 97; was=$(stty -g); labelfs run -- bash --norc; echo status $? $([ $was = $(stty -g) ] && echo restored)");

        shell.Write("stty size; sh -c 'echo $((6*7)); exec sleep 600'\n");
        shell.Until("31 97");
        shell.Until("42");
        shell.Write("\x1a");
        shell.Until("Stopped");
        shell.Write("kill -9 %1; sh -c 'echo $((7*7)); exec sleep 600'\n");
        shell.Until("49");
        shell.Write("\x03");
        shell.Until("^C");
        shell.Write("exit $?\n");
        Assert.EndsWith("status 130 restored", shell.Until("status"));
    }

    [Fact]
    public void WhatWasTypedAheadReachesTheJob()
    {
        using var volume = Volume.Mounted();
        var job = volume.AddUser().StartOnTerminal($"read; {Confined.Command("", "echo lines: $(wc -l)")}");

        job.Write("\none\ntwo\n\x04");
        Assert.EndsWith("lines: 2", job.Until("lines:"));
    }

    [Theory, InlineData("command"), InlineData("caller"), InlineData("clearance"), InlineData("policy"), InlineData("shutdown"), InlineData("daemon")]
    public void EveryProcessEndsWithThe(string cause)
    {
        using var volume = Volume.Mounted(policy: $"{Confined.Policy}\n[outlets]\nnetwork = 'public..secret'");
        var alice = volume.AddUser("secret");
        var job = alice.Start($"cd /; exec {Confined.Command("--label secret --net", "setsid sleep 600 & echo ready; read")}");
        job.Until("ready");

        switch (cause)
        {
            case "command":
                job.Wait("\n").Ok();
                break;
            case "caller":
                job.Signal(9);
                break;
            case "clearance":
                volume.Root.Labelfs("user", "set", alice.Name, "--clearance", "internal").Ok();
                job.Wait().Fails(137, "clearance");
                break;
            case "policy":
                volume.Root.Labelfs("policy", "apply", volume.WriteOutside("next.toml", Confined.Policy)).Ok();
                job.Wait().Fails(137, "network");
                break;
            case "shutdown":
                volume.Root.Labelfs("unmount", volume.MountPoint).Fails(1, "busy");
                volume.Kill(15).Ok();
                break;
            default:
                volume.Kill();
                break;
        }

        TestHost.Eventually(() => Child.Run("pgrep", "-u", alice.Name, "-r", "R,S,D,T").ExitCode == 1, "no process is left");
    }

    [Fact]
    public void AJobBelowALoweredClearanceGoesOnUnderALowerCeiling()
    {
        using var volume = Volume.Mounted();
        volume.AddFile("s", "plan", "secret");
        var alice = volume.AddUser("secret");
        var job = alice.Start(Confined.Command("", "echo ready; read; cat s"));
        job.Until("ready");

        volume.Root.Labelfs("user", "set", alice.Name, "--clearance", "internal").Ok();
        job.Wait("\n").Fails(Errno.ENOENT);
    }

    [Fact]
    public void AMissingBubblewrapIsNamed()
    {
        using var volume = new Volume { Launcher = ["env", "PATH=/nowhere"] };
        volume.Init();
        volume.Mount();

        volume.Root.Job("", "true").Fails(1, "apt install bubblewrap");
    }
}
