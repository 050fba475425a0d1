namespace LabelFs.Mounted.Tests;

public sealed class SpecialFileTests : VolumeTest
{
    [Theory, BothModes]
    public void AFifoIsReachedOnlyAtItsOwnLabel(bool passthrough)
    {
        Mount(passthrough);
        Low.Sys.MakeFifo("low").Ok();
        Raised.Sys.MakeFifo("high").Ok();
        var reader = Low.Sys.Open("low", "RDWR").Ok();

        Raised.Sys.Open("low", "WRONLY|NONBLOCK").Fails(Errno.EACCES);
        Raised.Sys.Open("high", "RDWR").Ok();
        High.Sys.Open("high", "RDWR").Fails(Errno.EACCES);
        Low.Sys.Open("high", "RDWR").Fails(Errno.ENOENT);

        Volume.AddUser().Sys.WriteFile("low", "hello", "WRONLY").Ok();
        Assert.Equal("hello", Low.Sys.Call<string>("read", reader, 100).Ok());
    }

    [Theory, BothModes]
    public void ASocketIsReachedOnlyAtItsOwnLabel(bool passthrough)
    {
        Mount(passthrough);
        var socket = Volume.PathOf("socket");
        Low.Sys.Call("listen", socket).Ok();

        Volume.AddUser().Sys.Call("connect", socket).Ok();
        Raised.Sys.Call("connect", socket).Fails(Errno.EACCES);
    }

    [Theory, BothModes]
    public void AJobThatHoldsAFifoCarriesNothingDownThroughIt(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("secret", Secret, "secret");
        Low.Sys.MakeFifo("fifo").Ok();
        var reader = Low.Sys.Open("fifo", "RDONLY|NONBLOCK").Ok();
        var writer = High.Sys.Open("fifo", "WRONLY").Ok();

        Assert.Contains(High.Sys.ReadFile("secret").Errno, new[] { Errno.EBUSY, Errno.EACCES });
        Assert.Equal("public", High.JobLabel);

        Low.Sys.Close(reader).Ok();
        High.Sys.ReadFile("secret").Ok();
        Low.Sys.Open("fifo", "RDONLY|NONBLOCK").Fails(Errno.ENOENT);
        High.Sys.Write(writer, Secret).Fails(Errno.EPIPE);
    }

    [Theory, BothModes]
    public void DevicesAndSetuidWorkOnlyWhenAskedFor(bool passthrough)
    {
        Mount(passthrough);
        Root.Sh("mknod -m 666 null c 1 3; install -m 4755 /usr/bin/id id").Ok();

        Low.Sys.Open("null").Fails(Errno.EACCES);
        Assert.Equal(Low.Name, Low.Sh("./id -u").Ok());

        Volume.Options = "dev,suid";
        Volume.Remount();
        Low.Sys.Open("null").Ok();
        Assert.Equal("0", Low.Sh("./id -u").Ok());
    }
}
