using System.Net.Sockets;
using System.Text;

namespace LabelFs.Mounted.Tests;

/// <summary>The ways in which an administrator starts a volume.</summary>
public sealed class MountingTests
{
    [Fact]
    public void MountReturnsWhenReadyAndHoldsNothingOfItsCaller()
    {
        using var volume = Initialised();

        // The pipeline ends only if the daemon has let go of all three copies of the pipe.
        volume.Root.Sh($"cd {volume.Outside}/..; labelfs mount store mnt -o nofail,noexec 2>&1 7>&1 | cat; echo text >mnt/file").Ok();

        var pid = volume.Root.Labelfs("status", "--json").Json().GetProperty("pid").GetInt32();
        Assert.Equal("/", new FileInfo($"/proc/{pid}/cwd").LinkTarget);
        Assert.Equal($"{pid}", File.ReadAllText($"/proc/{pid}/stat").Split(' ')[5]);
        Assert.Contains("noexec", volume.Root.Run("findmnt", "-no", "OPTIONS", volume.MountPoint).Ok());
        volume.Root.Labelfs("mount", volume.Store, volume.Outside).Fails(1, "mounted already");
        volume.Root.Labelfs("unmount", volume.MountPoint).Ok();
        Assert.Empty(TestHost.MountsUnder(volume.MountPoint));
        Assert.Equal("", File.ReadAllText(Path.Combine(volume.Store, "daemon.log")));
    }

    [Fact]
    public void MountPassesOnTheDaemonsError()
    {
        using var volume = Initialised();

        var error = volume.Root.Labelfs("mount", volume.Store, volume.MountPoint, "-o", "nonsense").Fails(2, "nonsense").Error;
        Assert.Matches("^labelfs: (?!labelfs)[^\n]*\n$", error);
        volume.Root.Labelfs("mount", volume.Outside, volume.MountPoint).Fails(2, "not a LabelFs store");
        Assert.Empty(TestHost.MountsUnder(volume.MountPoint));
    }

    [Fact]
    public void WithoutRootTheReasonIsPlain()
    {
        using var volume = Initialised();
        var alice = volume.AddUser();

        alice.Labelfs("init", $"{volume.Outside}/store").Fails(1, "init needs root, because");
        alice.Labelfs("mount", volume.Store, volume.MountPoint).Fails(1, "mount needs root, because");
        alice.Labelfs("unmount", volume.MountPoint).Fails(1, "unmount needs root, because");
        Assert.False(Directory.Exists($"{volume.Outside}/store"));
    }

    [Fact]
    public void MountAndFstabWorkThroughTheHelper()
    {
        using Volume first = Initialised(), second = Initialised();
        var fstab = first.WriteOutside("fstab", Example("fstab").Replace("/var/lib/labelfs/work", first.Store).Replace("/srv/work", first.MountPoint));

        // The helper goes into /sbin only in a namespace of the test's own, which must not keep other tests' volumes alive.
        var script = first.WriteOutside("script", $$"""
            findmnt -rn -t fuse.labelfs -o TARGET | xargs -r umount -lci || true
            cd {{first.Outside}} && mkdir sbin
            install -m 755 {{TestHost.Repository}}/packaging/mount.labelfs .
            ln -s {{TestHost.Binary}} labelfs
            ln -s "$PWD/mount.labelfs" sbin/mount.labelfs
            mount --bind sbin /sbin
            mounts() { findmnt -rn -t fuse.labelfs -o TARGET,VFS-OPTIONS | grep -F -e {{first.MountPoint}} -e {{second.MountPoint}} || echo none; }

            mount -f -t labelfs {{first.Store}} {{first.MountPoint}} && mounts
            mount -t labelfs -o nonsense {{first.Store}} {{first.MountPoint}} || echo "exit $?"
            mount -a -T {{fstab}} && mount -a -T {{fstab}}
            mount -sn -t labelfs -o ro,nofail,_netdev,x-systemd.automount {{second.Store}} {{second.MountPoint}}
            mounts
            echo text >{{first.MountPoint}}/file
            touch {{second.MountPoint}}/file 2>&1 | grep -o Read-only || true
            mount -t labelfs {{first.Store}} {{first.Outside}}/sbin || echo "exit $?"

            umount {{first.MountPoint}} {{second.MountPoint}}
            mount -T {{fstab}} {{first.MountPoint}} && cat {{first.MountPoint}}/file
            umount {{first.MountPoint}} && mounts
            flock {{first.Store}}/lock flock {{second.Store}}/lock echo ended
            cat {{first.Store}}/daemon.log {{second.Store}}/daemon.log
            """);

        Assert.Equal(
            [
                "none", "exit 1", $"{first.MountPoint} rw,nosuid,nodev,noatime", $"{second.MountPoint} ro,nosuid,nodev,relatime",
                "Read-only", "exit 32", "text", "none", "ended",
            ],
            first.Root.Run("unshare", "--mount", "bash", "-e", script).Lines());
    }

    [Fact]
    public void TheUnitsCommandSaysWhenItIsReadyAndStopsOnSigterm()
    {
        using var volume = Initialised();
        var unit = Example("labelfs@.service").Split('\n').Select(line => line.Split('=', 2)).ToLookup(pair => pair[0], pair => pair[^1]);
        using var manager = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified) { ReceiveTimeout = 60_000 };
        manager.Bind(new UnixDomainSocketEndPoint($"{volume.Outside}/notify"));
        Assert.Equal("notify", unit["Type"].Single());

        var service = volume.Root.Start(
            $"export {unit["Environment"].Single()} STORE={volume.Store} MOUNTPOINT={volume.MountPoint} NOTIFY_SOCKET={volume.Outside}/notify; exec {unit["ExecStart"].Single()}");

        var message = new byte[64];
        Assert.Equal("READY=1", Encoding.ASCII.GetString(message, 0, manager.Receive(message)));
        Assert.Equal(service.Pid, volume.Root.Labelfs("status", "--json").Json().GetProperty("pid").GetInt32());
        service.Signal(15);
        service.Wait().Ok();
        Assert.Empty(TestHost.MountsUnder(volume.MountPoint));
    }

    private static string Example(string name) => File.ReadAllText(Path.Combine(TestHost.Repository, "mount-examples", name));

    private static Volume Initialised()
    {
        var volume = new Volume();
        volume.Init();
        return volume;
    }
}
