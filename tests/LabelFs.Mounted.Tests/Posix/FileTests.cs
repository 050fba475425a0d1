namespace LabelFs.Mounted.Tests;

public sealed class FileTests : VolumeTest
{
    [Theory, BothModes]
    public void LargeFilesKeepEveryByte(bool passthrough)
    {
        Mount(passthrough);

        Low.Sh("head -c 9000001 /dev/urandom > ~/original; cp ~/original a; dd if=a of=b bs=77777 conv=fsync; cp b c").Ok();
        Volume.Remount();

        Assert.Equal("9000001", Low.Sh("for copy in a b c; do cmp ~/original $copy; done; stat -c %s c").Ok());
    }

    [Theory, BothModes]
    public void AnUnlinkedFileWorksUntilItIsClosed(bool passthrough)
    {
        Mount(passthrough);
        var fd = Low.Sys.Open("file", "RDWR|CREAT").Ok();
        Low.Sys.Unlink("file").Ok();
        Low.Sys.WriteFile("file", "another").Ok();

        Low.Sys.Write(fd, "abcdef").Ok();
        Low.Sys.Truncate(fd, 4).Ok();
        Low.Sys.Call("fchmod", fd, 0).Ok();
        Low.Sys.Sync(fd).Ok();

        Assert.Equal("abcd", Low.Sys.Read(fd).Ok());
        Assert.Equal(0, Low.Sys.Stat(fd).Ok().Links);
        Assert.Equal("another", Low.Sys.ReadFile("file").Ok());
    }

    [Theory, BothModes]
    public void MappingsAndDescriptorsSeeEachOthersWrites(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("file", "......");
        var mapping = Low.Sys.Map(Low.Sys.Open("file", "RDWR").Ok(), writable: true).Ok();
        var fd = High.Sys.Open("file", "RDWR").Ok();

        Low.Sys.WriteMapped(mapping, "map").Ok();
        Low.Sys.Call("msync", mapping).Ok();
        High.Sys.Write(fd, "fd", 4).Ok();

        Assert.Equal("map.fd", High.Sys.Read(fd).Ok());
        Assert.Equal("map.fd", Low.Sys.ReadMapped(mapping, 6).Ok());
    }

    [Theory, BothModes]
    public void AppendsFromSeveralProcessesNeverOverlap(bool passthrough)
    {
        Mount(passthrough);

        Low.Sh("for writer in a b c d; do (for line in {1..100}; do echo $writer$line >> log; done) & done; wait").Ok();

        Assert.Equal(400, Low.Sh("sort -u log").Lines().Length);
    }

    [Theory, BothModes]
    public void HolesCanBeMadeFoundAndFilled(bool passthrough)
    {
        const int Megabyte = 1 << 20, SeekData = 3, SeekHole = 4, PunchHole = 3;
        Mount(passthrough);
        var fd = Low.Sys.Open("file", "RDWR|CREAT").Ok();
        Low.Sys.Write(fd, "head", 0).Ok();
        Low.Sys.Write(fd, "tail", 4 * Megabyte).Ok();

        Assert.InRange(Low.Sys.Call<long>("lseek", fd, 0, SeekHole).Ok(), 4, Megabyte);
        Assert.Equal(4 * Megabyte, Low.Sys.Call<long>("lseek", fd, Megabyte, SeekData).Ok());
        Low.Sys.Call("lseek", fd, 5 * Megabyte, SeekData).Fails(Errno.ENXIO);

        Low.Sys.Allocate(fd, 0, 2, PunchHole).Ok();
        Assert.Equal("\0\0ad", Low.Sys.Read(fd, 0, 4).Ok());
        Low.Sys.Allocate(fd, 0, 8 * Megabyte).Ok();
        Assert.Equal(8 * Megabyte, Low.Sys.Stat(fd).Ok().Size);
        Assert.InRange(Low.Sys.Stat(fd).Ok().Blocks * 512, 8 * Megabyte, 9 * Megabyte);
    }

    [Theory, BothModes]
    public void SizesAndTimesFollowEveryChange(bool passthrough)
    {
        const long Moment = 1_234_567_890_123_456_789;
        Mount(passthrough);
        var fd = Low.Sys.Open("file", "WRONLY|CREAT").Ok();
        Low.Sys.SetTimes("file", Moment).Ok();
        Assert.Equal(Moment, High.Sys.Stat("file").Ok().ModifiedNanoseconds);

        Low.Sys.Write(fd, "abc").Ok();

        Assert.Equal(3, High.Sys.Stat("file").Ok().Size);
        Assert.NotEqual(Moment, High.Sys.Stat("file").Ok().ModifiedNanoseconds);
    }

    [Theory, BothModes]
    public void LocksExcludeAndAreHandedOn(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("file", "0123456789");
        var (first, second) = (Low.Sys.Open("file", "RDWR").Ok(), High.Sys.Open("file", "RDWR").Ok());

        Low.Sys.Call("lockf", first, "EX|NB", 5, 0).Ok();
        High.Sys.Call("lockf", second, "SH|NB", 1, 4).Fails(Errno.EAGAIN);
        High.Sys.Call("lockf", second, "EX|NB", 5, 5).Ok();
        Low.Sys.Flock(first, "EX|NB").Ok();
        High.Sys.Flock(second, "SH|NB").Fails(Errno.EAGAIN);

        var waiter = High.Start("echo waiting; flock file echo locked");
        waiter.ReadLine();
        Low.Sys.Close(first).Ok();
        Assert.Equal("locked", waiter.Wait().Ok());
        High.Sys.Call("lockf", second, "EX|NB", 10, 0).Ok();
    }

    [Theory, BothModes]
    public void ProgramsRunAndWritingClearsSetuid(bool passthrough)
    {
        Mount(passthrough);
        Root.Sh("install -m 711 /bin/echo echo; install -m 6777 /dev/null setuid").Ok();

        Assert.Equal("ran", Low.Sh("./echo ran").Ok());
        Low.Sys.ReadFile("echo").Fails(Errno.EACCES);
        Assert.Equal("777", Low.Sh("echo x >> setuid; stat -c %a setuid").Ok());
    }

    [Theory, BothModes]
    public void StatfsReportsTheBackingFileSystem(bool passthrough)
    {
        Mount(passthrough);

        Assert.Equal(Root.Run("stat", "-fc", "%S %b %l", Volume.Store).Ok(), Low.Run("stat", "-fc", "%S %b %l", ".").Ok());
    }
}
