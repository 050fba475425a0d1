namespace LabelFs.Mounted.Tests;

/// <summary>What a system call returned. The methods are assertions.</summary>
public record Reply(Errno Errno, string Call)
{
    public bool Succeeded => Errno == Errno.None;

    public void Ok() => Fails(Errno.None);

    public void Fails(Errno expected) => Assert.True(Errno == expected, $"Expected {expected} but got {Errno} from: {Call}");
}

public sealed record Reply<T>(Errno Errno, string Call, T Value) : Reply(Errno, Call)
{
    public new T Ok()
    {
        base.Ok();
        return Value;
    }
}

public sealed record FileStatus(uint Mode, ulong Inode, long Links, uint Uid, uint Gid, long Size, long Blocks, long ModifiedNanoseconds);

public enum Errno
{
    None = 0, EPERM = 1, ENOENT = 2, EINTR = 4, EIO = 5, ENXIO = 6, E2BIG = 7, EBADF = 9, EAGAIN = 11, EACCES = 13, EBUSY = 16,
    EEXIST = 17, EXDEV = 18, ENODEV = 19, ENOTDIR = 20, EISDIR = 21, EINVAL = 22, ENFILE = 23, EMFILE = 24, ENOTTY = 25,
    ETXTBSY = 26, EFBIG = 27, ENOSPC = 28, EROFS = 30, EPIPE = 32, ERANGE = 34, ENAMETOOLONG = 36, ENOSYS = 38, ENOTEMPTY = 39,
    ELOOP = 40, ENODATA = 61, EOPNOTSUPP = 95, ECONNABORTED = 103, ENOTCONN = 107, ECONNREFUSED = 111, ESTALE = 116, ENOKEY = 126,
}
