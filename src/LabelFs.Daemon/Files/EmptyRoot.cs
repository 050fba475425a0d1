using LabelFs.Fuse;
using LabelFs.Linux;

namespace LabelFs.Daemon;

/// <summary>
/// The FUSE root, which holds only the volume's top directory. The kernel never caches a root's ACL, which would cost
/// every absolute path a request. So the top directory is bound to the mount point, and the root is detached.
/// </summary>
internal static class EmptyRoot
{
    public const string ChildName = "volume";

    public static Errno Serve(Volume volume, FuseRequest request)
    {
        const uint PrivateDirectory = (uint)FileKind.Directory | 0b111_000_000;
        const long Lifetime = int.MaxValue;
        lock (volume.Gate)
        {
            Node top = volume.Nodes.Top;
            return request.Header.Opcode switch
            {
                Opcode.GetAttributes => request.Reply(new AttributesReply(Lifetime, 0, default(Attributes) with { Inode = 1, Mode = PrivateDirectory, Links = 3 })),
                Opcode.Lookup when request.Body.ReadName().Bytes.SequenceEqual(BytePath.Of(ChildName).Bytes) =>
                    request.Reply(KernelCache.Announce(top, top, volume.Nodes.Tree.Status(top), 0) with { EntryLifetime = Lifetime, AttributeLifetime = 0 }),
                Opcode.GetXattr => Errno.ENODATA,
                _ => Errno.ENOENT,
            };
        }
    }
}
