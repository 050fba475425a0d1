using System.Text.Json;

namespace LabelFs.Mounted.Tests;

/// <summary>
/// A long-lived process of one user that makes system calls on request and keeps its descriptors and mappings.
/// Paths are relative to the mount point. Data is Latin-1 text, one character a byte. Its umask is 0.
/// </summary>
public sealed class Actor(Child process, Volume volume) : IDisposable
{
    public Child Process => process;

    /// <param name="path">The file.</param>
    /// <param name="flags">Names of <c>O_</c> flags: <c>"WRONLY|CREAT|APPEND"</c>.</param>
    /// <param name="mode">In octal.</param>
    public Reply<int> Open(string path, string flags = "RDONLY", string mode = "666") => Call<int>("open", At(path), flags, Octal(mode));
    public Reply Close(int fd) => Call("close", fd);
    public Reply<string> Read(int fd, long offset = 0, int count = 1 << 20) => Call<string>("pread", fd, count, offset);
    public Reply<int> Write(int fd, string data) => Call<int>("write", fd, data);
    public Reply<int> Write(int fd, string data, long offset) => Call<int>("pwrite", fd, data, offset);
    public Reply Sync(int fd) => Call("fsync", fd);
    public Reply Truncate(int fd, long size) => Call("truncate", fd, size);
    public Reply<FileStatus> Stat(int fd) => Call<FileStatus>("fstat", fd);
    public Reply Allocate(int fd, long offset, long length, int mode = 0) => Call("fallocate", fd, mode, offset, length);
    public Reply<int> CopyFileRange(int source, int target, int count) => Call<int>("copy_file_range", source, target, count, 0);
    public Reply<int> SendFile(int source, int target, int count) => Call<int>("sendfile", target, source, 0, count);
    public Reply<int> Splice(int target, string data) => Call<int>("splice_in", target, data);
    public Reply SetStatusFlags(int fd, string flags) => Call("setfl", fd, flags);

    /// <param name="fd">The file.</param>
    /// <param name="flags">Names of <c>LOCK_</c> flags: <c>"EX|NB"</c>.</param>
    public Reply Flock(int fd, string flags) => Call("flock", fd, flags);

    /// <summary>Maps the start of a file and returns the address. The mapping holds no descriptor.</summary>
    public Reply<long> Map(int fd, bool writable = false, bool shared = true) => Call<long>("mmap", fd, writable, shared);
    public Reply<string> ReadMapped(long address, int count) => Call<string>("peek", address, count);
    public Reply WriteMapped(long address, string data) => Call("poke", address, data);
    public Reply Unmap(long address) => Call("munmap", address);

    /// <summary>Opens, reads to the end and closes.</summary>
    public Reply<string> ReadFile(string path) => Call<string>("read_file", At(path));

    /// <summary>Opens, writes and closes.</summary>
    public Reply WriteFile(string path, string data, string flags = "WRONLY|CREAT|TRUNC") => Call("write_file", At(path), flags, data);
    public Reply Append(string path, string data) => WriteFile(path, data, "WRONLY|APPEND");

    public Reply<FileStatus> Stat(string path) => Call<FileStatus>("lstat", At(path));
    public Reply<string[]> List(string path = ".") => Call<string[]>("list", At(path));
    public Reply MakeDirectory(string path, string mode = "777") => Call("mkdir", At(path), Octal(mode));
    public Reply MakeFifo(string path) => Call("mkfifo", At(path), Octal("666"));
    public Reply RemoveDirectory(string path) => Call("rmdir", At(path));
    public Reply Unlink(string path) => Call("unlink", At(path));
    public Reply Link(string existing, string path) => Call("link", At(existing), At(path));
    public Reply Symlink(string target, string path) => Call("symlink", target, At(path));
    public Reply<string> ReadLink(string path) => Call<string>("readlink", At(path));
    public Reply Rename(string from, string to, int flags = 0) => Call("renameat2", At(from), At(to), flags);
    public Reply Truncate(string path, long size) => Call("truncate", At(path), size);
    public Reply Chmod(string path, string mode) => Call("chmod", At(path), Octal(mode));
    public Reply Chown(string path, long uid, long gid = -1) => Call("lchown", At(path), uid, gid);
    public Reply SetTimes(string path, long nanoseconds) => Call("utime", At(path), nanoseconds);
    public Reply<string> GetAttribute(string path, string name) => Call<string>("getxattr", At(path), name);
    public Reply SetAttribute(string path, string name, string value) => Call("setxattr", At(path), name, value);
    public Reply RemoveAttribute(string path, string name) => Call("removexattr", At(path), name);
    public Reply<string[]> ListAttributes(string path) => Call<string[]>("listxattr", At(path));

    public Reply Call(string name, params object[] arguments) => Call<JsonElement>(name, arguments);

    /// <summary>Calls a function of actor.py, or else of Python's <c>os</c> module. Paths must be absolute here.</summary>
    public Reply<T> Call<T>(string name, params object[] arguments)
    {
        var request = JsonSerializer.Serialize<object[]>([name, .. arguments]);
        lock (process)
        {
            process.Write(request + "\n");
            var reply = JsonElement.Parse(process.ReadLine());
            var errno = (Errno)reply[0].GetInt32();
            return errno == Errno.None
                ? new Reply<T>(errno, request, reply[1].Deserialize<T>())
                : new Reply<T>(errno, request + volume.DaemonLog, default);
        }
    }

    /// <summary>Ends the process, which closes all that it holds.</summary>
    public void Dispose() => process.Dispose();

    private static int Octal(string mode) => Convert.ToInt32(mode, 8);

    private string At(string path) => volume.PathOf(path);
}
