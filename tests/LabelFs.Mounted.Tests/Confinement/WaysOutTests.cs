using System.Net;
using System.Net.Sockets;

namespace LabelFs.Mounted.Tests;

/// <summary>Each way out of a job is closed, and its allowed twin is open.</summary>
public sealed class WaysOutTests
{
    [Fact]
    public void TmpAndHomeArePrivateAndTheSystemIsReadOnly()
    {
        using var volume = Volume.Mounted();
        volume.AddFile("s", "plan", "secret");
        var alice = volume.AddUser("secret");
        var name = $"labelfs-{alice.Name}";
        volume.WriteOutside("host", "x");

        Assert.Equal("planplanplanplan", alice.Job("--label secret", $"for d in /tmp /var/tmp /dev/shm ~; do cp s $d/{name}; cat $d/{name}; done").Ok());
        Assert.All(["/tmp", "/var/tmp", "/dev/shm", volume.Outside], directory => Assert.False(File.Exists(Path.Combine(directory, name))));
        alice.Job("--label secret", $"cat /tmp/{name}").Fails(Errno.ENOENT);
        alice.Job("--label secret", $"cp s {volume.Outside}/copy").Fails(Errno.ENOENT);
        alice.Job("--label secret", $"cat {volume.Outside}/host").Fails(Errno.ENOENT);
        Assert.All(["/usr", "/etc", ""], directory => volume.Root.Job("--label secret", $"cp s {directory}/{name}").Fails(Errno.EROFS));
        alice.Sh($"cp s {volume.Outside}/copy; cat {volume.Outside}/host").Ok();
    }

    [Fact]
    public void RootsJobSeesNoStoreAndHoldsNoPower()
    {
        using var volume = Volume.Mounted();
        Child.Run("ls", volume.Store).Ok();

        volume.Root.Job("", $"ls {volume.Store}").Fails(Errno.ENOENT);
        Assert.Equal(["0000000000000000"], volume.Root.Job("", "grep ^Cap /proc/self/status | cut -f2 | sort -u").Lines());
        volume.Root.Job("", "test ! -w /proc/sys/kernel/core_pattern; test -r /proc/sys/kernel/core_pattern").Ok();
        volume.Root.Job("", "echo x > /dev/null; chmod 666 /dev/null").Fails(Errno.EROFS);
    }

    [Fact, Covers("run")]
    public void TheNetworkIsAnOutlet()
    {
        using var volume = Volume.Mounted();
        volume.AddFile("s", "plan", "secret");
        var alice = volume.AddUser("secret");
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        var send = $"echo hello > /dev/tcp/127.0.0.1/{((IPEndPoint)listener.LocalEndpoint).Port}";

        alice.Job("--ceiling public", send).Fails(Errno.ECONNREFUSED);
        alice.Job("--net", send).Fails(3, "network");
        alice.Job("--label secret --net", send).Fails(3, "network");
        alice.Job("--ceiling public --net", "cat s").Fails(Errno.ENOENT);
        Assert.False(listener.Pending());

        alice.Job("--ceiling public --net", send).Ok();
        using var reader = new StreamReader(listener.AcceptTcpClient().GetStream());
        Assert.Equal("hello", reader.ReadLine());
    }

    [Theory, InlineData(""), InlineData("--net")]
    public void NoHostSocketIsInReach(string network)
    {
        using var volume = new Volume();
        var shared = Path.Combine(volume.Outside, "shared");
        Child.Run("mkdir", "-m", "777", shared).Ok();
        volume.Init($"{Confined.Policy}\n[outlets.directories.shared]\npath = '{shared}'");
        volume.Mount();
        var alice = volume.AddUser("secret");

        foreach (var address in new[] { $"{volume.Outside}/socket", $"{shared}/socket", $"\0labelfs-test-{alice.Name}" })
        {
            using var listener = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
            listener.Bind(new UnixDomainSocketEndPoint(address));
            listener.Listen();
            if (address[0] == '/')
            {
                Child.Run("chmod", "777", address).Ok();
            }

            var connect = Confined.Python($"socket.socket(socket.AF_UNIX).connect('{address.Replace("\0", @"\0", StringComparison.Ordinal)}')");
            alice.Job($"--ceiling public {network}", connect).Fails("[Errno");
            Assert.False(listener.Poll(0, SelectMode.SelectRead));
            alice.Sh(connect).Ok();
        }
    }

    [Fact]
    public void WhatHasNoNamespaceIsFilteredOut()
    {
        using var volume = Volume.Mounted();
        var alice = volume.AddUser();

        alice.Job("", Confined.Python("socket.socket(socket.AF_VSOCK)")).Fails("Address family not supported");
        alice.Job("", Confined.Python("socket.socket(socket.AF_INET); socket.socket(socket.AF_UNIX); socket.socketpair()")).Ok();
        var calls = Confined.Python("c = ctypes.CDLL(None, use_errno=True)\n"
            + "for call in 425, {'x86_64': 250, 'aarch64': 219}[os.uname().machine]: c.syscall(call, -1, 0); print(ctypes.get_errno())");
        Assert.Equal(["38", "38"], alice.Job("", calls).Lines());
    }

    [Fact]
    public void TheFilterForKernelsWithoutLandlockScopesLeavesNoUnixSocketToAim()
    {
        var filter = Path.Combine(TestHost.NewDirectory(), "filter");
        File.WriteAllBytes(filter, Linux.SystemCallFilter.Compile(unixSockets: false));
        Outcome Filtered(string code) => Child.Run("sh", "-c", $"bwrap --dev-bind / / --seccomp 3 {Confined.Python(code)} 3<{filter}");

        Filtered("socket.socket(socket.AF_UNIX)").Fails("Address family not supported");
        Filtered("socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)").Fails("Address family not supported");
        Filtered("socket.socketpair(); socket.socket(socket.AF_INET)").Ok();
    }

    [Fact]
    public void JobAndHostCannotReachEachOthersProcesses()
    {
        using var volume = Volume.Mounted();
        var alice = volume.AddUser("secret");
        var outside = alice.Sys.Call<int>("getpid").Ok();

        alice.Job("", $"kill -0 {outside}").Fails("No such process");
        Assert.Equal("/proc/1 /proc/2", alice.Job("", "echo /proc/[0-9]*").Ok());
        alice.Sh($"kill -0 {outside}; cat /proc/{outside}/environ").Ok();

        alice.Start(Confined.Command("", "echo x > /tmp/f; echo ready; exec -a confined-sleeper sleep 600")).Until("ready");
        var inside = "";
        TestHost.Eventually(() => (inside = Child.Run("pgrep", "-u", alice.Name, "-f", "^confined-sleeper").Output.Trim()) != "", "the job sleeps");
        Assert.All(["root/tmp/f", "mem", "environ"], entry => alice.Sh($"cat /proc/{inside}/{entry}").Fails(Errno.EACCES));
    }

    [Fact]
    public void OnlyTheStandardStreamsAreInheritedAndEachGoesOneWay()
    {
        using var volume = Volume.Mounted();
        var alice = volume.AddUser();
        var file = Path.Combine(volume.Outside, "input");
        alice.Sh($"echo before > {file}").Ok();

        alice.Sh($"{Confined.Command("", "echo leak >&7")} 7>>{file}").Fails(Errno.EBADF);
        Assert.Equal(["0", "1", "2"], alice.Job("", "ls /proc/$$/fd; true").Lines());
        alice.Sh($"{Confined.Command("", "echo leak > /proc/self/fd/0")} <{file}").Fails(Errno.EACCES);
        alice.Sh($"{Confined.Command("", "echo leak > /proc/self/fd/0/made")} <{volume.Outside}").Fails(Errno.ENOTDIR);
        alice.Sh($"{Confined.Command("", "cat /proc/self/fd/1")} 1<>{file}").Fails(Errno.EACCES);
        Assert.Equal("before", alice.Sh($"{Confined.Command("", "cat /dev/stdin > /dev/stdout")} <{file}").Ok());
    }

    [Fact]
    public void AJobCannotTypeIntoTheCallersTerminalOrSetItsClipboard()
    {
        using var volume = Volume.Mounted();
        var alice = volume.AddUser();

        alice.JobOnTerminal("", Confined.Python("fcntl.ioctl(0, termios.TIOCSTI, b'x')")).Fails(Errno.EPERM);
        Assert.Equal("a\e[1mb", alice.JobOnTerminal("", @"printf 'a\e]52;c;aGk=\a\e[21t\e[1mb' > /dev/tty").Ok());
        var terminals = alice.StartOnTerminal($"stat -Lc %t:%T /dev/stdin; {Confined.Command("", "stat -Lc %t:%T /dev/stdin")}");
        Assert.NotEqual(terminals.Until(":"), terminals.Until(":"));
    }

    [Fact]
    public void DirectoryOutletsFollowTheCeiling()
    {
        using var volume = new Volume();
        var (drop, tools, moved) = ($"{volume.Outside}/drop", $"{volume.Outside}/tools", $"{volume.Outside}/moved");
        Child.Run("mkdir", "-m", "777", drop, tools).Ok();
        Child.Run("ln", "-s", volume.Store, moved).Ok();
        volume.Init($$"""
            {{Confined.Policy}}
            [outlets.directories]
            drop = { path = '{{drop}}', range = 'public..internal', writable = true }
            tools = { path = '{{tools}}', range = 'public..secret' }
            moved = { path = '{{moved}}' }
            """);
        volume.Mount();
        var alice = volume.AddUser("secret");

        alice.Job("--ceiling internal", $"echo x > {drop}/allowed").Ok();
        alice.Job("--ceiling confidential", $"echo x > {drop}/refused").Fails(Errno.ENOENT);
        alice.Job("--ceiling secret", $"ls {tools}; echo x > {tools}/refused").Fails(Errno.EROFS);
        alice.Job("--ceiling public", $"ls {moved}/").Fails("is a symbolic link").Fails(Errno.ENOENT);
        Assert.Equal([$"{drop}/allowed"], [.. Directory.GetFiles(drop), .. Directory.GetFiles(tools)]);
    }

    [Theory, BothModes]
    public void SocketsAndFifosOnTheVolumeDoNotCrossTheSandbox(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        var alice = volume.AddUser("secret");
        alice.Start(Confined.Python("s = socket.socket(socket.AF_UNIX); s.bind('host.sock'); s.listen(); os.mkfifo('host.fifo'); print('ready', flush=True); input()")).Until("ready");
        var connect = Confined.Python("socket.socket(socket.AF_UNIX).connect('host.sock')");

        alice.Sh($"{connect}; exec 3<>host.fifo").Ok();
        alice.Job("", connect).Fails(Errno.EACCES);
        alice.Job("--label public", "exec 3<>host.fifo").Fails(Errno.EACCES);

        var job = alice.Start(Confined.Command("", "mkfifo job.fifo; echo inside > job.fifo & cat job.fifo; read"));
        job.Until("inside");
        alice.Sh("exec 3<>job.fifo").Fails(Errno.EACCES);
        job.Wait("\n").Ok();
        alice.Sh("rm job.fifo").Ok();
    }

    [Fact]
    public void TheDaemonAnswersAJobOnlyAboutItselfAndItsFiles()
    {
        using var volume = Volume.Mounted();
        volume.AddFile("f", "x");
        var alice = volume.AddUser("secret", grant: "lower-job,audit");

        Assert.Equal("public", alice.Job("", "labelfs label get f").Ok());
        Assert.All(["run --ceiling public --net -- true", "job list", "job reset", "audit", "queue list"],
            command => alice.Job("", $"labelfs {command}").Fails(3, "confined job"));
        alice.Job("--privileges audit", "labelfs audit").Ok();
        alice.Job("--ceiling internal", "labelfs job limit secret").Fails(3, "ceiling");
        Assert.Contains("\"ceiling\":\"internal\"", alice.Job("--ceiling internal", "labelfs job limit public >/dev/null; labelfs job limit --lift --json").Ok());
    }
}
