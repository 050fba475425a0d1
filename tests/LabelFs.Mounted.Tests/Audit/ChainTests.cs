namespace LabelFs.Mounted.Tests;

public sealed class ChainTests : AuditTest
{
    [Theory]
    [InlineData("UPDATE trail SET uid = 7 WHERE seq = 4", "record 4 has been edited")]
    [InlineData("UPDATE trail SET uid = uid + 4294967296 WHERE seq = 4", "record 4 has been edited")]
    [InlineData("UPDATE trail SET path = x'2f78' WHERE seq = 3", "record 3 has been edited")]
    [InlineData("DELETE FROM trail WHERE seq = 4", "record 4 is missing")]
    [InlineData("DELETE FROM trail WHERE seq <= 2", "records 1 to 2 are missing")]
    [InlineData("DELETE FROM trail WHERE seq = 4; UPDATE trail SET seq = seq - 1 WHERE seq > 4", "record 4 has been edited")]
    [InlineData("UPDATE trail SET seq = -seq WHERE seq IN (3, 4); UPDATE trail SET seq = 7 + seq WHERE seq < 0", "record 3 has been edited")]
    [InlineData("INSERT INTO settings SELECT 'trail-start', seq || ':' || lower(hex(hash)) FROM trail WHERE seq = 3; DELETE FROM trail WHERE seq <= 3", "no archive accounts")]
    public void VerifyFindsTampering(string sql, string finding)
    {
        MountWithRecords();

        Tamper(sql);

        Root.Labelfs("audit", "verify").Fails(1, finding);
    }

    [Fact, Covers("audit verify")]
    public void ANotedHeadShowsACutTail()
    {
        MountWithRecords();
        var head = Head();
        Root.Labelfs("audit", "verify", "--head", head).Ok();
        High.Labelfs("audit", "verify").Fails(3, "audit");
        Root.Labelfs("audit", "verify", "--head", "7").Fails(2, "NUMBER:HASH");

        Tamper("DELETE FROM trail WHERE seq > 2");

        Root.Labelfs("audit", "verify", "--head", head).Fails(1, "tail has been cut");
        Root.Labelfs("audit", "verify").Ok();
        AddRecords("later");
        Root.Labelfs("audit", "verify", "--head", head).Fails(1, "not the one that was noted");
    }

    [Fact, Covers("audit archive")]
    public void ArchivesMoveRecordsOutAndKeepTheChain()
    {
        MountWithRecords();
        var (head, first, second) = (Head(), Path.Combine(Volume.Outside, "1.jsonl"), Path.Combine(Volume.Outside, "2.jsonl"));
        Volume.AddUser("internal", grant: "audit,admin").Labelfs("audit", "archive", first).Fails(3, "ceiling");
        High.Labelfs("audit", "archive", first).Fails(3, "audit");
        Root.Labelfs("audit", "archive", "inside").Fails(2, "on a volume");
        Assert.Contains("no archive was made", Root.Labelfs("audit", "archive", first, "--before", "1d").Ok());

        Root.Labelfs("audit", "archive", first).Ok();
        AddRecords("later\n\\\u00e9");
        Root.Labelfs("audit", "archive", first).Fails(Errno.EEXIST);
        Root.Labelfs("audit", "archive", second).Ok();
        Volume.Remount();

        Assert.Empty(Records(Root, "--event", "relabel"));
        Assert.Single(Records(Root, "--event", "archive", "--since", "1h"));
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(first));
        Root.Labelfs("audit", "verify").Ok();
        Root.Labelfs("audit", "verify", second, first, "--head", head).Ok();
        Root.Labelfs("audit", "verify", "--head", head).Fails(2, "has been archived");
        Root.Labelfs("audit", "verify", first).Fails(1, "1.jsonl");
        File.WriteAllText(first, File.ReadAllText(first).Replace("/early2", "/other", StringComparison.Ordinal));
        Root.Labelfs("audit", "verify", first, second).Fails(1, "has been edited");
    }

    [Fact]
    public void AChangeIsNotMadeWithoutItsRecord()
    {
        MountWithRecords();
        Tamper("CREATE TRIGGER broken BEFORE INSERT ON trail WHEN new.event = 'relabel' BEGIN SELECT raise(ABORT, 'the trail is broken'); END");

        Assert.NotEqual(0, Root.Labelfs("label", "set", "secret", "early0").ExitCode);

        AssertLabel("internal", "early0");
        Volume.Remount();
        AssertLabel("internal", "early0");
        Root.Labelfs("audit", "verify").Ok();
    }

    private void MountWithRecords()
    {
        Mount();
        AddRecords("early");
    }

    private void AddRecords(string name)
    {
        for (var i = 0; i < 6; i++)
        {
            Volume.AddFile($"{name}{i}", "", "internal");
        }
    }

    private string Head() => Text(Root.Labelfs("audit", "verify", "--json").Json(), "head");

    private void Tamper(string sql)
    {
        Volume.Unmount();
        Root.Run("sqlite3", Path.Combine(Volume.Store, "sidecar.db"), sql).Ok();
        Volume.Mount();
    }
}
