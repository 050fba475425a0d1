using System.Globalization;
using LabelFs.Linux;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>
/// The files that processes still hold from before the daemon last ended. A passthrough handle goes on
/// reaching the store after its mount has died.
/// </summary>
internal sealed class EarlierMounts(Volume volume)
{
    private const string Setting = "open-mounts";

    private static readonly string Boot = File.ReadAllText("/proc/sys/kernel/random/boot_id").Trim();

    private volatile List<(uint Uid, HeldFile File)> _held = [];

    public bool Any => _held.Count > 0;

    public void Warn(FlowPlan plan)
    {
        if (Any)
        {
            plan.Beware(
                job => _held.Exists(held => held.Uid == ((Job)job).Uid && held.File.Writable),
                file => _held.Exists(held => held.File.Inode == ((Node)file).Inode));
        }
    }

    /// <summary>Call it once the dead mounts are detached and the new one has its device, but before it serves.</summary>
    public void Start()
    {
        // The number of a dead mount is given out again only after its last file is closed.
        HashSet<DeviceNumber> devices = volume.Store.Settings[Setting]?.Split(' ') is [var boot, .. var listed] && boot == Boot ? [.. listed.Select(Parse)] : [];
        devices.ExceptWith(MountTable.Read().Select(mount => new DeviceNumber(mount.Major, mount.Minor)));
        Look(devices);
        Save(volume.Passthrough);
    }

    /// <summary>Looks again, outside the gate.</summary>
    public void Review() => Look([.. _held.Select(held => held.File.Device)]);

    public void Save(bool includingThisMount)
    {
        IEnumerable<DeviceNumber> devices = _held.Select(held => held.File.Device).Concat(includingThisMount ? [volume.Device] : []).Distinct();
        using Sidecar.Transaction transaction = volume.Store.Sidecar.Begin();
        volume.Store.Settings[Setting] = string.Join(' ', devices.Select(device => $"{device.Major}:{device.Minor}").Prepend(Boot));
        transaction.Commit();
    }

    private static DeviceNumber Parse(string text) =>
        text.Split(':').Select(part => uint.Parse(part, CultureInfo.InvariantCulture)).ToArray() is [var major, var minor] ? new(major, minor) : default;

    private void Look(HashSet<DeviceNumber> devices)
    {
        List<(uint, HeldFile)> held = [];
        HashSet<HostProcess> seen = [];

        // A later round catches the children of processes that ended during the one before.
        for (int round = 0; round < 4 && devices.Count > 0; round++)
        {
            foreach (HostProcess process in HostProcess.All().Where(seen.Add))
            {
                held.AddRange(process.Uid is { } uid ? process.HeldFiles().Where(file => devices.Contains(file.Device)).Select(file => (uid, file)) : []);
            }
        }
        _held = held;
    }
}
