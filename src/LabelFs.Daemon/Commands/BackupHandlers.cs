using LabelFs.Control;
using LabelFs.Formats;
using LabelFs.Linux;
using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary><c>backup</c> and <c>restore</c>.</summary>
internal static class BackupHandlers
{
    public static void Map(CommandMap map)
    {
        map.MapStream(BackupMessages.Backup, (call, request, send) =>
        {
            LabelRange range = request.Level is null ? LabelRange.All : call.Policy.Labels.ParseRange(request.Level);
            Begin(call, request.Level is null ? null : call.Policy.Labels.Format(range));
            new Backup(call, request, range, send).Run();
        });
        map.MapStream(BackupMessages.Restore, (call, _, send) => Restore(call, send));
    }

    private static void Restore(CommandCall call, Action<RestoreUpdate> send)
    {
        if (call.Peer.Files is not ([_] or [_, _]) || StatusOf(call, 0).Kind != FileKind.Fifo)
        {
            throw new InputException("a restore takes its archive from a pipe");
        }
        FileStatus? into = call.Peer.Files.Count > 1 ? StatusOf(call, 1) : null;
        if (into is { } given && (given.Device != call.Volume.Device || given.Kind != FileKind.Directory))
        {
            throw new InputException("--into must name a directory on the volume");
        }
        call.Check(call.Volume.IsReadOnly ? Errno.EROFS : Errno.None);
        Node target = call.Locked(() => into is { } directory ? call.Find(directory.Inode) : call.Volume.Nodes.Top);
        Begin(call, null, target);

        using var input = new FileStream(call.Peer.Files[0], FileAccess.Read, 64 * 1024);
        new Restore(call, new ArchiveReader(input), send).Run(target);
    }

    private static FileStatus StatusOf(CommandCall call, int file)
    {
        Place.OfReference(call.Descriptors[file]).CachedStatus(out FileStatus status).Check("reading a descriptor");
        return status;
    }

    private static void Begin(CommandCall call, string? detail, Node? node = null) => call.Locked(() =>
    {
        call.Require(BackupRules.Operate(call.Subject));
        Recorder recorder = call.Volume.Recorder;
        recorder.Append(recorder.Draft(call.Caller, Store.TrailEvents.Privilege, node) with { Privilege = "operator", Detail = detail });
    });
}
