namespace LabelFs.Mounted.Tests;

/// <summary>What happens to the files that a job holds open for writing when it is, or becomes, higher than they are.</summary>
public sealed class RisingJobTests : VolumeTest
{
    [Theory, BothModes("WRONLY"), BothModes("RDWR"), BothModes("WRONLY|APPEND")]
    public void OpeningForWritingRaisesNothingUntilTheFirstWrite(bool passthrough, string flags)
    {
        Mount(passthrough);
        Volume.AddFile("file", "old");

        Raised.Sys.Close(Raised.Sys.Open("file", flags).Ok()).Ok();
        var fd = Raised.Sys.Open("file", flags).Ok();
        AssertLabel("public", "file");

        Raised.Sys.Write(fd, Secret).Ok();
        AssertLabel("secret", "file");
        Low.Sys.ReadFile("file").Fails(Errno.ENOENT);
    }

    [Theory, BothModes]
    public void QueryingALowerDatabaseLeavesItWhereItIs(bool passthrough)
    {
        Mount(passthrough);
        Low.Sh("sqlite3 db 'create table t(x); insert into t values (7)'; chmod 666 db").Ok();

        Assert.Equal("7", Raised.Sh("sqlite3 db 'select x from t'").Ok());
        AssertLabel("public", "db");

        Raised.Sh("sqlite3 db 'insert into t values (8)'").Ok();
        AssertLabel("secret", "db");
    }

    [Theory, BothModes]
    public void AHandleFromBeforeTheRiseCarriesNothingDown(bool passthrough)
    {
        MountWithSecret(passthrough);
        var fd = High.Sys.Open("file", "WRONLY").Ok();
        High.Sys.Write(fd, "new").Ok();

        High.Sys.Write(fd, High.Sys.ReadFile("secret").Ok()).Ok();

        AssertLabel("secret", "file");
        Low.Sys.ReadFile("file").Fails(Errno.ENOENT);
    }

    [Theory, BothModes]
    public void AWritableMappingRisesWithTheJobEvenAfterItsDescriptorIsClosed(bool passthrough)
    {
        MountWithSecret(passthrough);
        var mapping = MapAndClose("file");

        High.Sys.ReadFile("secret").Ok();

        AssertLabel("secret", "file");
        High.Sys.WriteMapped(mapping, "top").Ok();
        Low.Sys.ReadFile("file").Fails(Errno.ENOENT);
    }

    [Theory, BothModes]
    public void AReadIsRefusedAndNothingChangesWhenAMappedFileCannotRise(bool passthrough)
    {
        MountWithSecret(passthrough);
        Volume.AddFile("fixed", "old", ceiling: "public");
        MapAndClose("file");
        var mapping = MapAndClose("fixed");

        High.Sys.ReadFile("secret").Fails(Errno.EACCES);
        High.Labelfs("job", "raise", "secret").Fails(3);

        Assert.Equal("public", High.JobLabel);
        AssertLabel("public", "file");
        High.Sys.Unmap(mapping).Ok();
        High.Sys.ReadFile("secret").Ok();
    }

    // Whether the read or the write is refused depends on whether the daemon sees this handle's writes.
    [Theory, BothModes]
    public void AFixedFileThatIsOpenForWritingNeverReceivesHigherData(bool passthrough)
    {
        MountWithSecret(passthrough);
        Volume.AddFile("fixed", "old", ceiling: "public");

        High.Sh("cat secret >> fixed").Fails(Errno.EACCES);

        Assert.Equal("old", Low.Sys.ReadFile("fixed").Ok());
        High.Sh("cat secret >> file").Ok();
    }

    [Theory, BothModes]
    public void AFileThatWasClosedDoesNotRise(bool passthrough)
    {
        MountWithSecret(passthrough);

        for (var round = 0; round < 5; round++)
        {
            var writer = Volume.AddUser("secret");
            writer.Sys.Append("file", "x").Ok();
            writer.Sys.ReadFile("secret").Ok();
            AssertLabel("public", "file");
        }
    }

    [Theory, BothModes]
    public void AFileThatIsOnlyMappedForReadingDoesNotRise(bool passthrough)
    {
        MountWithSecret(passthrough);
        High.Sys.Map(High.Sys.Open("file").Ok()).Ok();
        High.Sys.WriteFile("file", "new", "RDWR").Ok();

        High.Sys.ReadFile("secret").Ok();

        AssertLabel("public", "file");
    }

    [Theory, BothModes]
    public void AMappingThatCanBeMadeWritableRisesWhateverWasAtItsAddress(bool passthrough)
    {
        MountWithSecret(passthrough);
        var fd = High.Sys.Open("file").Ok();
        var earlier = High.Sys.Map(fd).Ok();
        High.Sys.Close(fd).Ok();
        Raised.Sys.Append("file", Secret).Fails(Errno.EBUSY);
        High.Sys.Unmap(earlier).Ok();
        fd = High.Sys.Open("file", "RDWR").Ok();
        High.Sys.Map(fd, writable: false).Ok();
        High.Sys.Close(fd).Ok();
        Low.Sys.Open("file", "WRONLY").Ok();

        High.Sys.ReadFile("secret").Ok();

        AssertLabel("secret", "file");
    }

    [Theory, BothModes]
    public void AHigherJobCannotWriteALowerFileThroughANewMapping(bool passthrough)
    {
        MountWithSecret(passthrough);
        var fd = Raised.Sys.Open("file", "RDWR").Ok();

        if (Raised.Sys.Map(fd, writable: true) is { Succeeded: true } mapping)
        {
            Raised.Sys.WriteMapped(mapping.Value, "top").Ok();
            Low.Sys.ReadFile("file").Fails(Errno.ENOENT);
        }
        else
        {
            Assert.Equal("old", Low.Sys.ReadFile("file").Ok());
        }
    }

    [Theory, BothModes]
    public void AHigherJobCannotMapWhatALowerReaderHolds(bool passthrough)
    {
        MountWithSecret(passthrough);
        var reader = Low.Sys.Open("file").Ok();

        if (Raised.Sys.Open("file", "RDWR") is { Succeeded: true } opened && Raised.Sys.Map(opened.Value, writable: true) is { Succeeded: true } mapping)
        {
            Raised.Sys.WriteMapped(mapping.Value, "top").Ok();
            Raised.Sys.Unmap(mapping.Value).Ok();
        }

        Assert.Equal("old", Low.Sys.Read(reader).Ok());
    }

    [Theory, BothModes]
    public void ADescriptorHandedToAnotherUserIsStillTheOpenersFlow(bool passthrough)
    {
        MountWithSecret(passthrough);

        Root.Sh($"exec 3>> file; cat secret | setpriv --reuid {Low.Uid} sh -c 'read text; printf \"$text\"' >&3").Ok();

        AssertLabel("secret", "file");
        Assert.Equal("old" + Secret, High.Sys.ReadFile("file").Ok());
    }

    [Theory, BothModes]
    public void APipelineCarriesTheLabel(bool passthrough)
    {
        MountWithSecret(passthrough);

        High.Sh("cat secret | tr a-z A-Z | tee file > new").Ok();

        AssertLabel("secret", "file");
        AssertLabel("secret", "new");
        Assert.Equal("THE SECRET", High.Sys.ReadFile("new").Ok());
        Assert.Empty(Low.Sys.List().Ok());
    }

    private void MountWithSecret(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("secret", Secret, "secret");
        Volume.AddFile("file", "old");
    }

    private long MapAndClose(string path)
    {
        var fd = High.Sys.Open(path, "RDWR").Ok();
        var mapping = High.Sys.Map(fd, writable: true).Ok();
        High.Sys.Close(fd).Ok();
        return mapping;
    }
}
