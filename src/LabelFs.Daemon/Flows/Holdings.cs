using LabelFs.Linux;

namespace LabelFs.Daemon;

/// <summary>What a user's processes hold, as /proc shows it. It is slow and may wait on a process, so never look under the gate.</summary>
internal sealed class Holdings
{
    private const int Tries = 4;

    private Holdings()
    {
    }

    public List<(HostProcess Process, HeldFile File)> Files { get; } = [];

    /// <summary>
    /// Whether nothing can have been missed. A process that runs while it is read could move a mapping
    /// out of sight, or hand it to a child.
    /// </summary>
    public bool IsComplete { get; private set; } = true;

    public bool IsOpeningFifo { get; private set; }

    public static Holdings Of(uint uid, DeviceNumber device)
    {
        var holdings = new Holdings();
        HashSet<HostProcess> seen = [new HostProcess(Environment.ProcessId)];
        for (int round = 0; HostProcess.All().Where(seen.Add).Where(process => process.Uid == uid || UserNamespace.MakerOf(process) == uid).ToList() is { Count: > 0 } fresh; round++)
        {
            if (round == Tries)
            {
                holdings.IsComplete = false;
                break;
            }
            fresh.ForEach(process => holdings.Add(process, device));
        }

        // root can read the store, so it has no need to hide a mapping, and some process of root's is always running.
        holdings.IsComplete |= uid == 0;
        return holdings;
    }

    private void Add(HostProcess process, DeviceNumber device)
    {
        for (int attempt = 0; attempt < Tries; attempt++)
        {
            long? before = process.TimeAtRest;
            IsOpeningFifo |= process.IsOpeningFifo;
            Files.AddRange(process.HeldFiles().Where(file => file.Device == device).Select(file => (process, file)));
            if (before is not null && before == process.TimeAtRest)
            {
                return;
            }
            Thread.Sleep(1 << attempt);
        }
        IsComplete = false;
    }
}
