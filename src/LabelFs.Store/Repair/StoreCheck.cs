using LabelFs.Formats;
using LabelFs.Linux;
using LabelFs.Policy;

namespace LabelFs.Store;

/// <summary>Compares a store's tree with its sidecar. Each repair is a commit of its own, so it may be stopped at any point.</summary>
/// <param name="progress">Gets the number of objects so far, with each fault and now and then without. It may throw to stop the work.</param>
public sealed class StoreCheck(VolumeStore store, Action<long, StoreFault?> progress)
{
    private const int ObjectsPerReport = 4096, MostWalks = 4;

    private readonly Dictionary<ObjectId, ulong> _inodes = [];
    private readonly OrphanTable _orphans = new(store.Sidecar.Database);
    private readonly List<StoreFault> _faults = [];
    private LabelScheme _names = LabelScheme.Numeric;
    private Lock _gate = new();
    private bool _repairs;
    private long _objects;

    /// <summary>For a store that nothing else is using. Returns the number of objects.</summary>
    public long RunAlone(bool repair)
    {
        _repairs = repair;
        Run(walks: 1);
        store.Finish();
        return _objects;
    }

    /// <summary>For a store that is being served. It holds <paramref name="gate"/> for one object at a time, and repairs nothing.</summary>
    public long RunBeside(Lock gate)
    {
        _gate = gate;
        Run(MostWalks);
        return _objects;
    }

    private void Run(int walks)
    {
        List<ObjectId> rows;
        using (Database reader = store.Sidecar.OpenReader())
        {
            if (!IsSound(reader))
            {
                return;
            }
            _names = PolicyFile.ParseStored(new Settings(reader)[Settings.Policy] ?? "", SystemAccounts.Instance).Labels;
            rows = reader.Prepare($"SELECT id FROM objects WHERE inode IS NOT {VolumeStore.NoInode}").ToList(row => new ObjectId(row.Number(0)));
        }
        rows.Remove(store.Tags.Read(Place.OfOpenFile(store.Data)));
        _objects = 1;
        Walk(Examine);

        // A rename can carry an object past a walk, so a row counts as an orphan only if several walks miss it.
        for (int walk = 1; KeepUnseen(rows) && walk < walks; walk++)
        {
            Walk(again => _inodes.TryAdd(store.Tags.Read(again.Place), again.Status.Inode));
        }
        foreach (ObjectId id in rows)
        {
            Locked(() => ExamineOrphan(id));
        }
    }

    // Nothing that a damaged database says can be trusted, so its check comes first and ends the run.
    private bool IsSound(Database reader)
    {
        List<string> damage;
        try
        {
            damage = reader.Prepare("PRAGMA integrity_check(10)").ToList(row => row.Text(0)).FindAll(line => line != "ok");
        }
        catch (SidecarException error)
        {
            damage = [error.Message];
        }
        damage.ForEach(line => progress(0, new StoreFault(StoreFault.Sidecar, null, FileText.Escape(line.ReplaceLineEndings(" ")))));
        return damage.Count == 0;
    }

    private void Walk(Action<TreeWalk> visit)
    {
        using var walk = new TreeWalk(store.Data);
        for (long visited = 1; walk.MoveNext(); visited++)
        {
            Locked(() =>
            {
                // The name may have changed hands since the walk saw it.
                if (walk.Place.Status(out FileStatus status) == Errno.None && status.Inode == walk.Status.Inode)
                {
                    visit(walk);
                }
            });
            if (visited % ObjectsPerReport == 0)
            {
                progress(_objects, null);
            }
        }
    }

    private void Examine(TreeWalk walk)
    {
        if (walk.IsForeign)
        {
            Found(StoreFault.Foreign, walk, "another file system is mounted here, and the volume does not show it; unmount it");
            return;
        }
        ObjectId id = store.Tags.Read(walk.Place);
        bool isNew = !id.IsSet || _inodes.TryAdd(id, walk.Status.Inode) || _inodes[id] != walk.Status.Inode;
        _objects += isNew ? 1 : 0;
        if (id.IsSet && store.Objects.Find(id, out _) is null && _orphans.Has(id))
        {
            Mend(StoreFault.Returned, walk, "its row was set aside while it was missing", () => _orphans.BringBack(id));
            if (!_repairs)
            {
                return;
            }
        }
        if (store.Objects.Find(id, out _) is not { } protection)
        {
            Found(StoreFault.Quarantined, walk, id.IsSet ? "its row is missing or damaged" : "it has no id");
            return;
        }
        if (_inodes[id] != walk.Status.Inode)
        {
            if (_repairs)
            {
                _inodes[id = store.Enrol(walk.Place, protection, walk.Status)] = walk.Status.Inode;
            }
            Mend(StoreFault.SharedId, walk, "another file has the same id", () => { });
        }
        if (store.Objects.Find(store.Tags.Read(Place.OfOpenFile(walk.Directory)), out _) is { } directory
            && RepairRules.RaisedToFit(protection, directory) is { } raised)
        {
            Mend(StoreFault.BelowDirectory, walk, $"it is {_names.Format(protection.Label)} in a directory that is {_names.Format(directory.Label)}", () =>
            {
                store.Objects.Save(id, raised);
                Record(new TrailRecord(TrailEvents.Raise, "check") { ObjectId = id, Path = walk.Path, Label = protection.Label, Before = protection.Label, After = raised.Label });
            });
        }
    }

    // The rows of deleted objects linger until the deletion is on disk.
    private bool KeepUnseen(List<ObjectId> rows)
    {
        rows.RemoveAll(_inodes.ContainsKey);
        long burials = 0;
        Locked(() => burials = store.Intents.Burials);
        store.Intents.SyncTree();
        for (bool more = true; more;)
        {
            Locked(() => more = store.Intents.Purge(burials, 512));
        }
        rows.RemoveAll(id =>
        {
            lock (_gate)
            {
                return store.Objects.Find(id, out ulong? inode) is null || inode == VolumeStore.NoInode;
            }
        });
        return rows.Count > 0;
    }

    private void ExamineOrphan(ObjectId id)
    {
        if (store.Objects.Find(id, out _) is { } protection)
        {
            Mend(StoreFault.OrphanRow, null, $"no object has the id {id.Value}, which is labelled {_names.Format(protection.Label)}", () => _orphans.SetAside(id));
        }
    }

    private void Found(string kind, TreeWalk? walk, string detail, bool repaired = false) =>
        _faults.Add(new StoreFault(kind, walk is null ? null : FileText.Escape(walk.Path), detail, repaired));

    private void Mend(string kind, TreeWalk? walk, string detail, Action repair)
    {
        if (_repairs)
        {
            using Sidecar.Transaction transaction = store.Sidecar.Begin();
            repair();
            Record(new TrailRecord(StoreEvents.Repair, "check") { Detail = kind });
            transaction.Commit();
        }
        Found(kind, walk, detail, _repairs);
    }

    private void Record(in TrailRecord record) => StoreEvents.Record(store.Trail, record);

    private void Locked(Action action)
    {
        lock (_gate)
        {
            action();
        }
        _faults.ForEach(fault => progress(_objects, fault));
        _faults.Clear();
    }
}
